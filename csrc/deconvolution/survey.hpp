// Estimates the noise of a sweep, and how rough the field behind it is.
//
// The beam passes nothing near the finest period of the grid, so sixth differences along a ring
// hold noise alone. Second differences of box means, 0.6 beamwidths long, hold the field's detail.
#pragma once

#include <cstddef>

#include "deconvolution/strip.hpp"

namespace unbeam::deconvolution {

// A sum of absolute values, whose mean outliers sway less than a variance.
struct Spread {
  double total = 0;
  double count = 0;
};

// `across` is the difference between neighbouring rings.
struct Survey {
  Spread noise;
  Spread noise_across;
  Spread bend;
  Spread bend_across;
  Spread slope;

  void add(const Survey& other);
};

struct Texture {
  double roughness = 0;  // standard deviation of the true field's step from node to node
  double coherence = 0;  // correlation of those steps between neighbouring rings
};

std::size_t box_length(const Grid& grid);

// With a `box` of 0, only the noise. Overwrites the strip, and reads one row beyond it.
template <Isa>
Survey survey(const Strip& strip, std::size_t box);

// At one node; NaN if the sweep has no seven valid nodes in a row.
double node_noise(const Survey& survey);

Texture texture(const Survey& survey, const Grid& grid, const double* kernel, std::size_t taps);

}  // namespace unbeam::deconvolution
