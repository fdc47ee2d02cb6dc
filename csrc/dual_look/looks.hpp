// From the caller's arrays to a Problem, and from an Estimate back.
#pragma once

#include "core/isa.hpp"
#include "dual_look/problem.hpp"

namespace unbeam::dual_look {

template <Isa>
void read_look(const Problem& problem, const Look& look, const float* dbz);

// Interpolates across each gap of at most max_gap_m, along the axis on which it is shorter.
// `last_row` is scratch with a value for each column.
void fill_gaps(const Problem& problem, const Look& look, Index* last_row);

// Fills `mean` and `count`, and gives the number of cells that two looks or more measured.
template <Isa>
std::size_t average_looks(const Problem& problem);

constexpr Index kNoiseSamples = 8192;

// From the roughness of fore minus aft, in which the rain cancels.
float estimate_noise(const Problem& problem, float* samples);

struct Findings {
  Estimate estimate;
  const float* weight;    // of the dual-beam value, or null
  const float* anchored;  // 1 where a boundary reaches, or null
  bool converged;
};

template <Isa>
void write_fields(const Problem& problem, const Findings& findings,
                  const unbeam_dual_look_output& output);

// The sum of k over that of Z^b, both weighted by `weight`, or if that is null by Z^b. NaN if the
// losses explain too little of the difference between fore and aft.
template <Isa>
double mean_coefficient(const Problem& problem, const Estimate& estimate, const float* weight);

}  // namespace unbeam::dual_look
