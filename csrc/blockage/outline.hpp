// The marks that an obstacle leaves in Z alone: two edges along the range, and a front across it.
#pragma once

#include "blockage/sweep.hpp"

namespace unbeam::blockage {

// A loss on some spokes, from one gate outward.
struct Obstacle {
  Span span;
  std::size_t gate = 0;
  float* loss = nullptr;  // per spoke of the span
  float* variance = nullptr;
  bool sharp_front = false;
  bool applied = false;

  float loss_at(const Fan& fan, std::size_t spoke) const {
    const std::size_t index = fan.index_in(span, spoke);
    return index < span.count ? loss[index] : 0;
  }
};

struct Start {
  std::size_t gate = 0;
  float front = 0;           // the fall in Z there, as a share of the loss
  float front_score = 0;     // the same in standard errors
  bool seen_before = false;  // whether there is echo to show a front
};

// Values of scratch that find_start needs.
inline std::size_t start_scratch(const Grid& grid) { return 3 * (grid.gates + kMaxLanes); }

// Where a loss of this shape most likely begins, given the cells' known loss.
Start find_start(const Sweep& sweep, const Obstacle& obstacle, float* scratch);

// The fall in Z over the front on one spoke, and its weight.
struct Fall {
  float db = 0;
  float weight = 0;
};
Fall fall_at(const Sweep& sweep, std::size_t spoke, std::size_t gate);

// In standard errors, how steadily the steepest rise (side 1) or fall (side -1) of the loss shows
// from ring to ring.
struct Edge {
  float score = 0;
  float height = 0;
  float km = 0;
};
Edge find_edge(const Sweep& sweep, const Obstacle& obstacle, float side);

// For each spoke, the first gate of a tail without echo between walls of it, or the number of
// gates. `ends` is scratch for one value per spoke.
void find_shadows(const Sweep& sweep, std::uint32_t* ends, std::uint32_t* from);

}  // namespace unbeam::blockage
