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

  // Edge i lies before spoke i of the span. Indices below zero wrap round, and so lie outside too.
  float loss_at(std::size_t index) const { return index < span.count ? loss[index] : 0; }
  float rise_at(std::size_t edge) const { return loss_at(edge) - loss_at(edge - 1); }
};

struct Start {
  std::size_t gate = 0;
  float front = 0;        // the fall in Z there, as a share of the loss
  float front_score = 0;  // the same in standard errors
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

// The mean fall in Z on the spokes beside an obstacle, at its start.
float fall_beside(const Sweep& sweep, const Obstacle& obstacle);

// The edge from `from` up to `to` where the loss rises (side 1) or falls (side -1) most.
std::size_t steepest_edge(const Obstacle& obstacle, float side, std::size_t from, std::size_t to);

// How steadily the shape of the loss around an edge shows from ring to ring.
struct Persistence {
  float score = 0;  // in standard errors
  float km = 0;     // of rings with echo there
};
Persistence edge_persistence(const Sweep& sweep, const Obstacle& obstacle, std::size_t at);

// For each spoke, the first gate of a tail without echo between walls of it, or the number of
// gates. `ends` is scratch for one value per spoke.
void find_shadows(const Sweep& sweep, std::uint32_t* ends, std::uint32_t* from);

}  // namespace unbeam::blockage
