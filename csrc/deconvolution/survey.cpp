#include "deconvolution/survey.hpp"

#include <algorithm>
#include <cmath>

namespace unbeam::deconvolution {
namespace {

constexpr double kHalfPi = 1.57079632679489662;
constexpr double kSixthDifferenceGain = 924;  // the sum of its squared weights
constexpr double kMostCoherence = 0.8;        // fine detail is less coherent than what is surveyed

// Of a normal distribution with this mean absolute value.
double variance(const Spread& spread) {
  const double mean = spread.count > 0 ? spread.total / spread.count : 0;
  return kHalfPi * mean * mean;
}

// The variance of the bend that a random walk of unit steps shows through the beam.
double random_walk_gain(std::size_t box, const double* kernel, std::size_t taps) {
  double running = 0;
  double gain = 0;
  for (std::size_t index = 0; index < taps + 3 * box; ++index) {
    for (std::size_t i = 0; i < 3 * box && i <= index; ++i) {
      if (index - i < taps) running += kernel[index - i] * (i / box == 1 ? -2 : 1);
    }
    gain += running * running;
  }
  return gain / static_cast<double>(box * box);
}

}  // namespace

void Survey::add(const Survey& other) {
  for (const auto part : {&Survey::noise, &Survey::noise_across, &Survey::bend,
                          &Survey::bend_across, &Survey::slope}) {
    (this->*part).total += (other.*part).total;
    (this->*part).count += (other.*part).count;
  }
}

std::size_t box_length(const Grid& grid) {
  return static_cast<std::size_t>(std::lround(0.6 * grid.beamwidth));
}

double node_noise(const Survey& survey) {
  return survey.noise.count > 0 ? std::sqrt(variance(survey.noise) / kSixthDifferenceGain) : NAN;
}

Texture texture(const Survey& survey, const Grid& grid, const double* kernel, std::size_t taps) {
  const std::size_t box = box_length(grid);
  const double noise_share = 6 / static_cast<double>(box) / kSixthDifferenceGain;
  const double bend = variance(survey.bend) - variance(survey.noise) * noise_share;
  const double across = variance(survey.bend_across) - variance(survey.noise_across) * noise_share;
  Texture found;
  // A long even slope has no bend, and must not be flattened for that.
  found.roughness = std::sqrt(variance(survey.slope)) / static_cast<double>(2 * box);
  if (bend <= 0) return found;
  found.roughness =
      std::max(found.roughness, std::sqrt(bend / random_walk_gain(box, kernel, taps)));
  if (survey.bend_across.count > 0) {
    found.coherence = std::clamp(1 - across / (2 * bend), 0.0, kMostCoherence);
  }
  return found;
}

}  // namespace unbeam::deconvolution
