// Turns rows into lanes, so that a recurrence along rays runs on many rays at once.
#pragma once

#include "core/simd.hpp"
#include "core/view.hpp"

namespace unbeam::simd {
inline namespace UNBEAM_ISA_NAMESPACE {

// Interleaves one half of every group of four lanes: a single instruction on each CPU.
template <std::size_t Half>
struct Interleave {
  static constexpr std::size_t source(std::size_t lane) {
    return lane / 4 * 4 + Half * 2 + lane % 4 / 2 + lane % 2 * kLanes;
  }
};

template <std::size_t Width, std::size_t Half>
struct ExchangeBlocks {
  static constexpr std::size_t source(std::size_t lane) {
    return (lane & ~Width) + Half * Width + ((lane & Width) != 0 ? kLanes : 0);
  }
};

template <std::size_t Distance, class First, class Second>
UNBEAM_INLINE void mix_rows(Floats (&tile)[kLanes]) {
#pragma GCC unroll 16
  for (std::size_t row = 0; row < kLanes; ++row) {
    if ((row & Distance) != 0) continue;
    const Floats a = tile[row];
    const Floats b = tile[row | Distance];
    tile[row] = shuffle<First>(a, b);
    tile[row | Distance] = shuffle<Second>(a, b);
  }
}

UNBEAM_INLINE void transpose(Floats (&tile)[kLanes]) {
  mix_rows<2, Interleave<0>, Interleave<1>>(tile);
  mix_rows<1, Interleave<0>, Interleave<1>>(tile);
  if constexpr (kLanes > 4) mix_rows<4, ExchangeBlocks<4, 0>, ExchangeBlocks<4, 1>>(tile);
  if constexpr (kLanes > 8) mix_rows<8, ExchangeBlocks<8, 0>, ExchangeBlocks<8, 1>>(tile);
}

// lanes[column][row] = rows[row][column] for up to kLanes rows. Lanes without a row get `fill`.
inline void rows_to_lanes(View<const float> rows, Floats* lanes, float fill) {
  std::size_t column = 0;
  for (; column + kLanes <= rows.columns; column += kLanes) {
    Floats tile[kLanes];
#pragma GCC unroll 16
    for (std::size_t row = 0; row < kLanes; ++row) {
      tile[row] = row < rows.rows ? load(rows[row] + column) : splat(fill);
    }
    transpose(tile);
#pragma GCC unroll 16
    for (std::size_t i = 0; i < kLanes; ++i) lanes[column + i] = tile[i];
  }
  for (; column < rows.columns; ++column) {
    lanes[column] = splat(fill);
    for (std::size_t row = 0; row < rows.rows; ++row) lanes[column][row] = rows[row][column];
  }
}

// The way back. For rows of bytes, the lanes hold whole numbers from 0 to 255.
template <class T>
void lanes_to_rows(const Floats* lanes, View<T> rows) {
  std::size_t column = 0;
  for (; column + kLanes <= rows.columns; column += kLanes) {
    Floats tile[kLanes];
#pragma GCC unroll 16
    for (std::size_t i = 0; i < kLanes; ++i) tile[i] = lanes[column + i];
    transpose(tile);
#pragma GCC unroll 16
    for (std::size_t row = 0; row < kLanes; ++row) {
      if (row >= rows.rows) break;
      if constexpr (std::is_same_v<T, float>) {
        store(rows[row] + column, tile[row]);
      } else {
        store_bytes(rows[row] + column, to_ints(tile[row]));
      }
    }
  }
  for (; column < rows.columns; ++column) {
    for (std::size_t row = 0; row < rows.rows; ++row) {
      rows[row][column] = static_cast<T>(lanes[column][row]);
    }
  }
}

}  // namespace UNBEAM_ISA_NAMESPACE
}  // namespace unbeam::simd
