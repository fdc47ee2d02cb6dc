// The steps that resample one row of every half-plane.
#pragma once

#include <cstddef>

#include "unbeam/flight.h"

namespace unbeam::flight {

constexpr double kBridgedRays = 3.5;

struct Shape {
  std::size_t rays = 0;
  std::size_t gates = 0;
  std::size_t planes = 0;
  std::size_t columns = 0;
};

// What a ray, or the sweep between two rays, saw at one distance from the track.
struct Sample {
  float x;
  float slope;
  float dbz;
};

// `angle` counts planes, and is NaN if the ray does not get that far.
struct Hit {
  Sample sample;
  float angle;
};

// Fills one hit per ray.
void trace_rays(const unbeam_flight_params& params, const Shape& shape,
                const unbeam_flight_input& input, double distance, Hit* hits);

// The most samples that cross_planes makes of one ray.
std::size_t samples_per_ray(const unbeam_flight_params& params, std::size_t planes);

// Sorts by plane the points where the scan crosses one. Those of plane p end at ends[p].
void cross_planes(const unbeam_flight_params& params, const Shape& shape, const double* position,
                  const Hit* hits, std::size_t* ends, Sample* samples);

// Interpolates one plane's samples to its columns. It reorders and merges them.
void fill_row(const unbeam_flight_params& params, Sample* samples, std::size_t count,
              std::size_t columns, float* dbz, float* slope);

}  // namespace unbeam::flight
