// Applies banded matrices to a strip: every ring in the lanes, a block of rows in the registers.
#pragma once

#include "core/simd.hpp"
#include "deconvolution/band.hpp"
#include "deconvolution/grid.hpp"

namespace unbeam::deconvolution {
inline namespace UNBEAM_ISA_NAMESPACE {

// Twelve sums hide the latency of a multiply-add, and fit sixteen registers.
constexpr std::size_t kTileVectors = simd::kLanes == kStripRings ? 1 : 2;
constexpr std::size_t kTileRows = kBlockRows / kTileVectors;
constexpr std::size_t kTileRings = kTileVectors * simd::kLanes;

struct Tile {
  simd::Floats sums[kTileRows][kTileVectors];

  // Adds `count` input rows, `direction` apart, each times its column of weights.
  UNBEAM_INLINE void add(const Column* columns, std::size_t first_row, const Row* input,
                         std::size_t ring, std::size_t count, std::ptrdiff_t direction) {
    for (const Column* end = columns + count; columns != end; ++columns, input += direction) {
      simd::Floats values[kTileVectors];
#pragma GCC unroll 2
      for (std::size_t v = 0; v < kTileVectors; ++v) {
        values[v] = simd::load(input->rings + ring + v * simd::kLanes);
      }
#pragma GCC unroll 12
      for (std::size_t row = 0; row < kTileRows; ++row) {
        const float weight = columns->weights[first_row + row];
#pragma GCC unroll 2
        for (std::size_t v = 0; v < kTileVectors; ++v) sums[row][v] += values[v] * weight;
      }
    }
  }

  // Finishes a triangular solve among the tile's own rows.
  UNBEAM_INLINE void substitute(const Column* columns, std::size_t first_row, const Row* own,
                                std::size_t ring, std::ptrdiff_t direction) {
#pragma GCC unroll 12
    for (std::size_t row = 0; row < kTileRows; ++row, own += direction) {
      const float* weights = columns[row].weights + first_row;
#pragma GCC unroll 2
      for (std::size_t v = 0; v < kTileVectors; ++v) {
        sums[row][v] += simd::load(own->rings + ring + v * simd::kLanes) * weights[row];
#pragma GCC unroll 12
        for (std::size_t later = row + 1; later < kTileRows; ++later) {
          sums[later][v] += sums[row][v] * weights[later];
        }
      }
    }
  }

  UNBEAM_INLINE void store(Row* output, std::size_t ring, std::ptrdiff_t direction) const {
#pragma GCC unroll 12
    for (std::size_t row = 0; row < kTileRows; ++row, output += direction) {
#pragma GCC unroll 2
      for (std::size_t v = 0; v < kTileVectors; ++v) {
        simd::store(output->rings + ring + v * simd::kLanes, sums[row][v]);
      }
    }
  }
};

// `count` is a multiple of kBlockRows. `output` may be `input`.
inline void apply(const Filter& filter, const Row* input, Row* output, std::size_t count) {
  for (std::size_t row = 0; row < count; row += kTileRows) {
    for (std::size_t ring = 0; ring < kStripRings; ring += kTileRings) {
      Tile tile{};
      tile.add(filter.columns, 0, input + row, ring, filter.taps + kTileRows - 1, 1);
      tile.store(output + row, ring, 1);
    }
  }
}

// Solves block number `block` of `rows`, upward (Direction 1) or downward (-1).
template <std::ptrdiff_t Direction>
void solve_block(const Recurrence& recurrence, Row* rows, std::size_t block) {
  const View<Column>& table = recurrence.blocks;
  const Column* columns = table[block < table.rows ? block : table.rows - 1];
  const std::size_t history = recurrence.taps - 1;
  Row* own = rows + block * kBlockRows + (Direction > 0 ? 0 : kBlockRows - 1);
  for (std::size_t row = 0; row < kBlockRows; row += kTileRows) {
    const Row* oldest = own - Direction * static_cast<std::ptrdiff_t>(history);
    for (std::size_t ring = 0; ring < kStripRings; ring += kTileRings) {
      Tile tile{};
      tile.add(columns + row, row, oldest, ring, history, Direction);
      tile.substitute(columns + row + history, row, own, ring, Direction);
      tile.store(own, ring, Direction);
    }
    own += Direction * static_cast<std::ptrdiff_t>(kTileRows);
  }
}

}  // namespace UNBEAM_ISA_NAMESPACE
}  // namespace unbeam::deconvolution
