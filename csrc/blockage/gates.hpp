// A vector of gates along one ray. Only for *.simd.cpp files.
#pragma once

#include "blockage/sweep.hpp"
#include "core/vector_math.hpp"

namespace unbeam::simd {
inline namespace UNBEAM_ISA_NAMESPACE {

struct ShiftDown {
  static constexpr std::size_t source(std::size_t lane) { return lane + 1; }
};

// A cell of the spokes from first + 1 on.
UNBEAM_INLINE Floats next_spokes(const blockage::CellField& field, std::size_t cell,
                                 std::size_t first) {
  return shuffle<ShiftDown>(load(&field(cell, first)), load(&field(cell, first + kLanes)));
}

struct BlockageGates {
  const unbeam_blockage_input& input;
  std::size_t offset;
  std::size_t count;

  UNBEAM_INLINE BlockageGates(const blockage::Sweep& sweep, std::size_t ray, std::size_t gate)
      : input(sweep.input), offset(ray * sweep.grid.gates + gate), count(sweep.grid.gates - gate) {}

  UNBEAM_INLINE Floats of(const float* field) const { return load(field + offset, count, NAN); }

  UNBEAM_INLINE void fetch_next(const float* field) const {
    constexpr std::size_t kAhead = 32;
    if (field != nullptr && count > kAhead) __builtin_prefetch(field + offset + kAhead);
  }

  // Below -31 dBZ lie the codes that files use for no echo.
  UNBEAM_INLINE Floats echo() const {
    const Floats dbz = of(input.dbz);
    return (dbz > -31.0F) & (dbz < 100.0F) ? dbz : splat(NAN);
  }

  // The echo where it is precipitation that may serve as evidence.
  UNBEAM_INLINE Floats precipitation() const {
    Floats dbz = is_finite(of(input.unfolded)) ? echo() : splat(NAN);
    if (input.exclude != nullptr) {
      dbz = load_bytes(input.exclude + offset, count) == 0 ? dbz : splat(NAN);
    }
    return dbz;
  }

  UNBEAM_INLINE Floats prior() const {
    if (input.prior_loss == nullptr) return Floats{};
    const Floats loss = of(input.prior_loss);
    return (loss > 0.0F) & (loss <= blockage::kMostLossDb) ? loss : Floats{};
  }
};

}  // namespace UNBEAM_ISA_NAMESPACE
}  // namespace unbeam::simd
