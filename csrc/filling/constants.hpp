// What the scalar and the vector forms of the filling coefficient share.
#pragma once

#include "unbeam/radar.h"

namespace unbeam::filling {

constexpr double kRadiansPerDegree = 0.017453292519943295;

// The standard deviation of a two-way Gaussian pattern over its one-way width: 1 / (4 sqrt(ln 2)).
constexpr double kSigmaPerWidth = 0.30028060219661246;

constexpr double kMaxBeamwidth = 90;

constexpr bool known_pattern(int pattern) {
  return pattern == UNBEAM_PATTERN_GAUSSIAN || pattern == UNBEAM_PATTERN_BOX;
}

constexpr bool valid_beamwidth(double degrees) { return degrees > 0 && degrees <= kMaxBeamwidth; }

}  // namespace unbeam::filling
