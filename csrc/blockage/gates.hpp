// A vector of gates along one ray. Only for *.simd.cpp files.
#pragma once

#include "blockage/sweep.hpp"
#include "core/vector_math.hpp"

namespace unbeam::simd {
inline namespace UNBEAM_ISA_NAMESPACE {

// A spoke's cells lie too far apart in memory for the CPU to see them coming.
template <class... Views>
UNBEAM_INLINE void fetch_ahead(std::size_t cell, std::size_t spoke, const Views&... views) {
  constexpr std::size_t kAhead = 6;
  (__builtin_prefetch(views[std::min(cell + kAhead, views.rows - 1)] + spoke), ...);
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
