#pragma once

#include "core/simd.hpp"

namespace unbeam::simd {
inline namespace UNBEAM_ISA_NAMESPACE {

// The angle less whole periods, so that it lies within half a period of zero.
UNBEAM_INLINE Floats wrap(Floats angle, float period) {
  return angle - period * round(angle * (1 / period));
}

}  // namespace UNBEAM_ISA_NAMESPACE
}  // namespace unbeam::simd
