// The two terrain kernels, one ray at a time.
#pragma once

#include <cstddef>

#include "core/isa.hpp"
#include "core/view.hpp"

namespace unbeam::terrain {

constexpr float kEarthRadius = 6371000.0F * 4 / 3;
constexpr std::size_t kRaysPerTask = 16;

struct Gates {
  float first = 0;
  float length = 0;
  std::size_t count = 0;
  float altitude = 0;
};

// Of the beam's centre above the antenna, for a float or a vector. This series keeps the digits
// that subtracting two Earth radii would lose.
template <class Real>
[[gnu::always_inline]] inline Real beam_height(Real range, float sine) {
  const Real flat = range * (sine + range * (0.5F / kEarthRadius));
  return flat - flat * flat * (0.5F / kEarthRadius);
}

// The share of the beam below each of `strips` + 1 evenly spaced angles.
struct Pattern {
  const float* below = nullptr;  // the last value stands twice
  std::size_t strips = 0;
  float strips_per_radian = 0;
};

struct Cut {
  Gates gates;
  Pattern pattern;
  const float* heights = nullptr;
  float sine = 0;  // of the elevation
  float weight = 0;
  bool add = false;  // to what `fraction` holds
  float* fraction = nullptr;
};

template <Isa>
void cut(const Cut& job);

struct Track {
  Gates gates;
  View<const float> raster;
  const float* row = nullptr;
  const float* column = nullptr;
  std::size_t knots = 0;
  float knot_spacing = 0;
  float* heights = nullptr;
};

template <Isa>
void trace(const Track& job);

}  // namespace unbeam::terrain
