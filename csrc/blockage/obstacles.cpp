#include "blockage/obstacles.hpp"

#include <cmath>

namespace unbeam::blockage {
namespace {

constexpr std::size_t kMostObstacles = 96;

void add_known(const Sweep& sweep, const Obstacle& obstacle, bool hides) {
  const Grid& grid = sweep.grid;
  for (std::size_t i = 0; i < obstacle.span.count; ++i) {
    const float loss = obstacle.loss[i];
    if (loss == 0) continue;
    const std::size_t spoke = sweep.fan.at(obstacle.span, i);
    sweep.cells.marked[spoke / kMaxLanes] = true;
    for (std::size_t cell = obstacle.gate / grid.cell_gates; cell < grid.cells; ++cell) {
      const bool unusable = hides || cell * grid.cell_gates < obstacle.gate;
      sweep.cells.known(cell, spoke) += unusable ? NAN : loss;
    }
  }
}

}  // namespace

void Obstacles::lay_out(Workspace& workspace, const Grid& grid) {
  list_ = workspace.take<Obstacle>(kMostObstacles);
  losses_ = workspace.take<float>((kStretches + 1) * grid.rays);
  variances_ = workspace.take<float>((kStretches + 1) * grid.rays);
  depth_ = workspace.take<std::uint8_t>(grid.rays);
}

void Obstacles::clear(const Fan& fan) {
  count_ = used_ = 0;
  std::fill_n(depth_, fan.spokes, 0);
}

void Obstacles::copy_from(const Obstacles& other, const Fan& fan) {
  count_ = other.count_;
  used_ = other.used_;
  std::copy_n(other.losses_, used_, losses_);
  std::copy_n(other.variances_, used_, variances_);
  std::copy_n(other.depth_, fan.spokes, depth_);
  std::transform(other.begin(), other.end(), list_, [&](Obstacle obstacle) {
    obstacle.loss = losses_ + (obstacle.loss - other.losses_);
    obstacle.variance = variances_ + (obstacle.variance - other.variances_);
    return obstacle;
  });
}

bool Obstacles::add(const Obstacle& obstacle, const Fan& fan) {
  if (count_ == kMostObstacles) return false;
  for (std::size_t i = 0; i < obstacle.span.count; ++i) {
    if (depth_[fan.at(obstacle.span, i)] == kStretches) return false;
  }
  for (std::size_t i = 0; i < obstacle.span.count; ++i) ++depth_[fan.at(obstacle.span, i)];
  used_ += obstacle.span.count;
  std::size_t place = count_++;
  for (; place > 0 && list_[place - 1].gate > obstacle.gate; --place) {
    list_[place] = list_[place - 1];
  }
  list_[place] = obstacle;
  return true;
}

void Obstacles::mark_known(const Sweep& sweep, Span span, const Obstacle* fitted) const {
  const Fan& fan = sweep.fan;
  const Cells& cells = sweep.cells;
  const Span window = fan.widened(span, 1);
  for (std::size_t block = 0; block < fan.blocks(); ++block) {
    if (!cells.marked[block] || !fan.overlap(window, fan.block(block))) continue;
    std::fill_n(&cells.known(0, block * kMaxLanes), sweep.grid.cells * kMaxLanes, 0.0F);
    cells.marked[block] = false;
  }
  for (const Obstacle& other : *this) {
    if (&other == fitted || !fan.overlap(window, other.span)) continue;
    add_known(sweep, other, fitted != nullptr && other.gate > fitted->gate);
  }
  bool& past_last = cells.marked[fan.spokes / kMaxLanes];
  past_last = past_last || cells.marked[0];
  if (past_last) cells.known.repeat_first(fan.spokes);
}

}  // namespace unbeam::blockage
