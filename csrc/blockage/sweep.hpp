// One sweep as the solver sees it: rays in clockwise order, gates gathered into cells.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "core/context.hpp"
#include "core/view.hpp"
#include "core/workspace.hpp"
#include "unbeam/blockage.h"

namespace unbeam::blockage {

constexpr std::size_t kStretches = UNBEAM_BLOCKAGE_STRETCHES;
constexpr float kSlope = 0.165786127F;  // of ln(KDP) against dBZ, for KDP = a * Z^0.72
constexpr float kMostLossDb = 30;       // beyond this, side lobes outweigh what is left of the beam

// Neighbouring spokes, clockwise from `first` and possibly across north.
struct Span {
  std::size_t first = 0;
  std::size_t count = 0;
};

// A spoke is one direction. Rays that repeat it share the result of the one with the most echo.
struct Fan {
  std::size_t spokes = 0;
  double spacing = 1;              // the usual angle between spokes
  std::uint32_t* ray = nullptr;    // that speaks for each spoke
  std::uint32_t* spoke = nullptr;  // of each ray
  double* azimuth = nullptr;       // from 0 to 360
  float* gap = nullptr;            // degrees to the next spoke

  std::size_t at(Span span, std::size_t index) const {
    std::size_t found = span.first + index;
    while (found >= spokes) found -= spokes;
    return found;
  }
  std::size_t index_in(Span span, std::size_t wanted) const {
    return wanted >= span.first ? wanted - span.first : wanted + spokes - span.first;
  }
  bool overlap(Span a, Span b) const {
    return index_in(a, b.first) < a.count || index_in(b, a.first) < b.count;
  }
  bool joins_next(std::size_t index) const { return gap[index] <= std::min(2.5 * spacing, 10.0); }
  Span all() const { return {0, spokes}; }
  std::size_t blocks() const { return divide_up(spokes, kMaxLanes); }
  Span block(std::size_t index) const {
    return {index * kMaxLanes, std::min(kMaxLanes, spokes - index * kMaxLanes)};
  }

  std::size_t spokes_in(double degrees) const {
    return std::clamp<std::size_t>(static_cast<std::size_t>(degrees / spacing + 0.4), 1, spokes);
  }
  // As much of the margin on each side as fits without meeting itself.
  Span widened(Span span, std::size_t margin) const {
    margin = std::min(margin, (spokes - span.count) / 2);
    return {(span.first + spokes - margin) % spokes, span.count + 2 * margin};
  }
  // Spokes closer than a beam's width share their errors.
  float oversampling() const { return static_cast<float>(std::max(1.0, 1 / spacing)); }
};

// A value for each cell of each spoke. Blocks of kMaxLanes spokes lie one after another, so that a
// walk along the range is a walk through memory.
struct CellField {
  float* data = nullptr;
  std::size_t cells = 0;

  // With a spare block, for the spoke after the last.
  static std::size_t blocks_for(std::size_t rays) { return divide_up(rays, kMaxLanes) + 1; }
  static CellField lay_out(Workspace& workspace, std::size_t rays, std::size_t cells) {
    return {workspace.take<float>(blocks_for(rays) * kMaxLanes, cells).data, cells};
  }

  float& operator()(std::size_t cell, std::size_t spoke) const {
    return data[spoke / kMaxLanes * kMaxLanes * cells + spoke % kMaxLanes + cell * kMaxLanes];
  }
  void repeat_first(std::size_t spoke) const {
    for (std::size_t cell = 0; cell < cells; ++cell) (*this)(cell, spoke) = (*this)(cell, 0);
  }
};

// NaN where there is no evidence. In `dbz`, `path` and `known` the spoke after the last repeats the
// first.
struct Cells {
  CellField seen;            // mean of any echo, as measured
  CellField dbz;             // mean of precipitation, with attenuation and the prior added
  CellField path;            // smooth phase at the far end
  CellField rain;            // integral of Z^0.72, in km at 40 dBZ
  CellField phase;           // mean measured phase of the rain
  CellField phase_variance;  // of that mean
  CellField step_weight;     // 1 / variance of the step in dbz to the next spoke, or 0
  CellField known;           // loss found so far, or NaN to leave the cell out
  bool* marked = nullptr;    // for each block: false if its `known` is all zeros

  bool sees_known(std::size_t block) const { return marked[block] || marked[block + 1]; }
};

struct Grid {
  std::size_t rays = 0;
  std::size_t gates = 0;
  std::size_t cell_gates = 1;
  std::size_t cells = 0;
  double first_gate_m = 0;
  double gate_length_m = 0;

  double gate_m(std::size_t gate) const {
    return first_gate_m + static_cast<double>(gate) * gate_length_m;
  }
  float cell_km() const {
    return static_cast<float>(static_cast<double>(cell_gates) * gate_length_m / 1000);
  }
  float centre_km(std::size_t cell) const {
    return static_cast<float>((gate_m(cell * cell_gates) - gate_length_m / 2) / 1000) +
           cell_km() / 2;
  }
  std::size_t gates_in(double metres) const {
    return static_cast<std::size_t>(metres / gate_length_m + 0.25);
  }
  // The first cell whose centre is at least this far out, or `cells`.
  std::size_t cell_from(float km) const {
    std::size_t cell = 0;
    while (cell < cells && centre_km(cell) < km) ++cell;
    return cell;
  }
};

struct Sweep {
  const Context* context = nullptr;
  unbeam_blockage_input input{};
  Grid grid;
  float alpha = 0;
  Fan fan;
  Cells cells;
};

// What each spoke says over some range of cells. A weight is 1 / variance, or 0.
struct Readings {
  float* level = nullptr;  // dB by which the phase exceeds what Z explains, up to a constant
  float* level_weight = nullptr;
  float* drift = nullptr;  // dB by which rain itself may shift the level, over many spokes at once
  float* step = nullptr;   // dB by which Z falls to the next spoke
  float* step_weight = nullptr;

  static Readings lay_out(Workspace& workspace, const Grid& grid) {
    const auto take = [&] { return workspace.take<float>(round_up(grid.rays, kMaxLanes)); };
    return {take(), take(), take(), take(), take()};
  }
};

// What is to be done to one ray.
struct RayLoss {
  struct Stretch {
    std::uint32_t gate;
    float loss;  // of all obstacles so far
    float variance;
  };
  Stretch stretches[kStretches];
  std::uint32_t count;
  std::uint32_t unsupported_from;  // these two are past the last gate if they do not apply
  std::uint32_t fully_blocked_from;
  float prior_peak;
  float prior_shift;  // added in full where the prior is over half its peak
  float prior_sigma;  // of the shifted prior there; NaN if it was not refined
  bool clutter;       // on the whole ray
};

// Fills the fan, whose arrays hold one value per ray, as does `scratch`.
void arrange(Sweep& sweep, float* scratch);

// These fill the cells of kMaxLanes spokes from `first`. Steps need all of the cells' dbz.
template <Isa>
void gather_cells(const Sweep& sweep, std::size_t first);
template <Isa>
void weigh_steps(const Sweep& sweep, std::size_t first);

// Reads a block of spokes from `first_cell` outward, with the known loss added. `scratch` holds two
// aligned vectors for each cell.
template <Isa>
void read_block(const Sweep& sweep, std::size_t block, std::size_t first_cell,
                const Readings& readings, float* scratch);

// Adds the fall in Z from gate to gate along one ray, times `loss`, to `fall`, and loss^2 to
// `weight`. Both have room for whole vectors.
template <Isa>
void add_falls(const Sweep& sweep, std::size_t ray, float loss, float* fall, float* weight);

// The rise in phase over a ray's valid gates, over twice their integral of Z^0.72; or NaN.
template <Isa>
float rain_coefficient(const Sweep& sweep, std::size_t ray);

template <Isa>
void write_ray(const Sweep& sweep, std::size_t ray, const RayLoss& loss,
               const unbeam_blockage_output& output);

}  // namespace unbeam::blockage
