// The two steps from samples to moments, on a run of gates of one ray.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/isa.hpp"
#include "core/view.hpp"
#include "unbeam/moments.h"

namespace unbeam::moments {

// Sums over the pulses: |H|², |V|², H*·V, and H*·H one pulse later.
enum Sum : std::uint8_t { kPowerH, kPowerV, kCrossReal, kCrossImag, kLagReal, kLagImag, kSums };

// A row for each Sum, padded to whole vectors.
using Sums = View<float>;

struct Samples {
  const char* h;
  const char* v;  // null with one channel
  bool int16;
  std::size_t pulse_bytes;  // from one pulse to the next
  std::size_t pulses;
  std::size_t gates;
};

struct Calibration {
  float pulses;
  float noise_h;
  float noise_v;
  float min_snr;
  float nyquist;
  const float* range_db;  // what turns each gate's power into dBZ, padded like Sums
};

template <Isa>
void add_pulses(const Samples& samples, Sums sums);

// Writes `gates` values from `offset` on in each output.
template <Isa>
void write_moments(Sums sums, std::size_t gates, const Calibration& calibration,
                   const unbeam_moments_output& output, std::size_t offset);

}  // namespace unbeam::moments
