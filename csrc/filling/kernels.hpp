// The two kernels of beam filling, each for one ray.
#pragma once

#include <cstddef>

#include "core/isa.hpp"
#include "core/view.hpp"
#include "unbeam/filling.h"

namespace unbeam::filling {

// The scratch memory that the retrieval needs for each tilt.
constexpr std::size_t kTiltBytes = 16 * kMaxLanes * sizeof(float);

struct Job {
  unbeam_filling_params params;
  unbeam_cloud cloud;
  unbeam_filling_input input;
  unbeam_filling_output output;
  std::size_t tilts;
  std::size_t gates;
  const float* range;
  const float* horizontal_db;  // the loss to the cloud's width, at each gate
};

template <Isa>
void correct_ray(const Job& job, std::size_t ray);

// `scratch` is aligned for any vector.
template <Isa>
void retrieve_ray(const Job& job, std::size_t ray, void* scratch);

}  // namespace unbeam::filling
