// A block of rays, one in each lane of a vector.
#pragma once

#include "core/simd.hpp"
#include "phase/kernels.hpp"

namespace unbeam::phase {
inline namespace UNBEAM_ISA_NAMESPACE {

using simd::Floats;

// Arrays along the range, each with two spare gates at either end. A step may reuse an array that
// is spent, to keep the block in the cache, and then gives it a name of its own.
struct Block {
  std::size_t gates;
  float step_km;
  float longest_bridge_km;  // rain is taken to go on across a gap up to this long

  Floats* phase;     // NaN where not valid
  Floats* dbz;       // in the end, the departure from `broad`
  Floats* broad;     // the reflectivity over a few kilometres
  Floats* gap;       // km back to the last valid gate; 0 where this one is not valid
  Floats* variance;  // of the measured phase; infinite where not valid
  Floats* jump;      // the variance of the phase that a long gap may hide
  Floats* gain;      // the rise of the phase into this gate, for a factor of 1
  Floats* wander;    // the variance of the factor's change
  Floats* k0;        // Kalman gains of the level and the factor
  Floats* k1;
  Floats* pull;  // the innovation over its variance
};

// Unfolds `phase`, drops its outliers, and fills the arrays up to `jump`.
void unfold(const Block& block, const Fit& fit, Ray* rays, std::size_t count);

UNBEAM_INLINE Floats where(simd::Mask mask, Floats value) {
  return simd::bit_cast<Floats>(mask & simd::bit_cast<simd::Ints>(value));
}

}  // namespace UNBEAM_ISA_NAMESPACE
}  // namespace unbeam::phase
