// Solves the operator of multigrid.hpp exactly within each column. Only for *.simd.cpp files.
//
// The rows are eliminated from both edges of the grid towards its middle. That costs no more than
// going one way, and two threads can each keep to the same half of the rows in every loop.
#pragma once

#include "dual_look/stencil.hpp"

namespace unbeam::dual_look {
inline namespace UNBEAM_ISA_NAMESPACE {

// Columns [first, end) of half the rows.
struct Patch {
  Index first;
  Index end;
  Index edge;    // the row at the edge of the grid
  Index middle;  // the row next to the other half
  Index inward;  // 1 or -1
};

class Columns {
 public:
  Columns(const Problem& problem, const Level& level, Stencil stencil)
      : problem_(problem), level_(level), stencil_(stencil) {}

  // Leaves the sub-diagonal of D L' in `coupling`, and 1 / D in `pivot`.
  void factor() const {
    each_patch([this](Patch patch) {
      for (Index y = patch.edge; y != patch.middle + patch.inward; y += patch.inward) {
        factor_row(patch, y);
      }
    });
    // Each middle row also meets a row of the other half, and the near one is eliminated first.
    const Index down = level_.grid.stride;
    const float across = stencil_.across;
    float* pivot = level_.pivot;
    float* coupling = level_.coupling;
    for (Index x = 0; x < level_.grid.columns; x += kStep) {
      const Index near = near_middle() + x;
      const Index far = near + down;
      const Floats joined =
          load(coupling + near) - across * load(coupling + far + down) * load(pivot + far + down);
      const auto lessen = [&](Index cell, Floats by) {
        const Floats whole = 1 / load(pivot + cell);
        const Floats least = load(level_.residual + cell) * (kPivotLift - 1);
        store(pivot + cell,
              where(between(x, 0, level_.grid.columns), 1 / simd::max(whole - by, least)));
      };
      lessen(near, across * across * load(pivot + far + down));
      lessen(far,
             across * across * load(pivot + near - down) + joined * joined * load(pivot + near));
      store(coupling + near, joined);
    }
  }

  // supply(y, first, end, take) calls take(cell, value) with the right side on a stretch of a row.
  // Adds up use(cell, value) over the solution. Overwrites level.residual.
  template <class Supply, class Use>
  double solve(const Supply& supply, const Use& use) const {
    each_patch([&](Patch patch) { eliminate(patch, supply); });
    solve_middle();
    return each_patch([&](Patch patch) { return substitute(patch, use); });
  }

 private:
  // Keeps the pivots of a column without anchors above their rounding error.
  static constexpr float kPivotLift = 1 + 2e-6F;

  Index near_middle() const { return (level_.grid.rows / 2 - 1) * level_.grid.stride; }

  template <class Body>
  std::invoke_result_t<Body, Patch> each_patch(const Body& body) const {
    constexpr Index kWidth = 512;  // narrower strips stream badly from memory
    const Grid grid = level_.grid;
    const Index strips = (grid.columns - 1) / kWidth + 1;
    return share_out(problem_, 2 * strips, [=, &body](Index task) {
      const Index first = task % strips * kWidth;
      const Index end = std::min(first + kWidth, grid.columns);
      return body(task < strips ? Patch{first, end, 0, grid.rows / 2 - 1, 1}
                                : Patch{first, end, grid.rows - 1, grid.rows / 2, -1});
    });
  }

  // Leaves the diagonal of the matrix in `residual`.
  void factor_row(Patch patch, Index y) const {
    const Level level = level_;
    const Stencil s = stencil_;
    const Grid grid = level.grid;
    const Index stride = grid.stride;
    const Index step = patch.inward * stride;
    const float before = if_inner(grid, y - patch.inward, s.across);
    const float here = if_inner(grid, y, s.across);
    const float after = if_inner(grid, y + patch.inward, s.across);
    const Index inner_boxes = std::min<Index>(step, 0);
    for (Index x = patch.first; x < patch.end; x += kStep) {
      const Index cell = y * stride + x;
      const auto box = [&](Index at, float product, float twist) {
        const Floats link = load(level.link + cell + at);
        return link * product + where(link > 0, splat(twist));
      };
      const auto bend = [&](Index i) { return ones_where(between(x + i, 2, grid.columns)); };
      const float rising = s.rising * s.rising;
      const float falling = s.falling * s.falling;
      const float mixed = s.rising * s.falling;
      const Floats diagonal = load(level.anchor + cell) + box(0, rising, s.twist) +
                              box(-stride - 1, rising, s.twist) + box(-1, falling, s.twist) +
                              box(-stride, falling, s.twist) + (before + 4 * here + after) +
                              s.along * (bend(0) + 4 * bend(1) + bend(2));
      const Floats next = box(inner_boxes, mixed, -s.twist) +
                          box(inner_boxes - 1, mixed, -s.twist) - 2 * (here + after);
      const Floats last_coupling = load(level.coupling + cell - step);
      const Floats last_share = last_coupling * load(level.pivot + cell - step);
      const Floats second_share = before * load(level.pivot + cell - 2 * step);
      const Floats pivot =
          simd::max(diagonal * kPivotLift - last_share * last_coupling - second_share * before,
                    diagonal * (kPivotLift - 1));
      const Mask inside = between(x, 0, grid.columns);
      store(level.residual + cell, where(inside, diagonal));
      store(level.pivot + cell, where(inside, 1 / pivot));
      store(level.coupling + cell, next - last_share * here);
    }
  }

  template <class Supply>
  void eliminate(Patch patch, Supply supply) const {
    const Index step = patch.inward * level_.grid.stride;
    const auto take = [=, work = level_.residual, pivot = level_.pivot, coupling = level_.coupling,
                       across = stencil_.across](Index cell, Floats value) {
      store(work + cell,
            load(pivot + cell) * (value - across * load(work + cell - 2 * step) -
                                  load(coupling + cell - step) * load(work + cell - step)));
    };
    for (Index y = patch.edge; y != patch.middle + patch.inward; y += patch.inward) {
      supply(y, patch.first, patch.end, take);
    }
  }

  void solve_middle() const {
    const Index down = level_.grid.stride;
    const float across = stencil_.across;
    float* work = level_.residual;
    for (Index x = 0; x < level_.grid.columns; x += kStep) {
      const Index near = near_middle() + x;
      const Index far = near + down;
      const Floats joined = load(level_.coupling + near);
      const Floats near_pivot = load(level_.pivot + near);
      const Floats reduced = load(work + near) - near_pivot * across * load(work + far + down);
      const Floats value =
          load(work + far) -
          load(level_.pivot + far) * (across * load(work + near - down) + joined * reduced);
      store(work + far, value);
      store(work + near, reduced - near_pivot * joined * value);
    }
  }

  template <class Use>
  double substitute(Patch patch, Use use) const {
    const Level level = level_;
    const float across = stencil_.across;
    const Index step = patch.inward * level.grid.stride;
    float* work = level.residual;
    Index row = patch.middle * level.grid.stride;
    Floats total{};
    for (Index cell = row + patch.first; cell < row + patch.end; cell += kStep) {
      total += use(cell, load(work + cell));
    }
    while (row != patch.edge * level.grid.stride) {
      row -= step;
      for (Index cell = row + patch.first; cell < row + patch.end; cell += kStep) {
        const Floats value =
            load(work + cell) -
            load(level.pivot + cell) * (across * load(work + cell + 2 * step) +
                                        load(level.coupling + cell) * load(work + cell + step));
        store(work + cell, value);
        total += use(cell, value);
      }
    }
    return simd::sum(total);
  }

  const Problem& problem_;
  const Level& level_;
  Stencil stencil_;
};

}  // namespace UNBEAM_ISA_NAMESPACE
}  // namespace unbeam::dual_look
