// The operator of multigrid.hpp on one level. Only for *.simd.cpp files.
#pragma once

#include "dual_look/loops.hpp"
#include "dual_look/multigrid.hpp"

namespace unbeam::dual_look {
inline namespace UNBEAM_ISA_NAMESPACE {

// A box's slanted difference is rising * (c11 - c00) + falling * (c01 - c10), as c[row][column].
struct Stencil {
  float rising;
  float falling;
  float along;
  float twist;
  float across;
};

// The same energy on columns that are `width` of the finest ones wide.
inline Stencil coarsened(const Stiffness& fine, float width) {
  const float root = std::sqrt(width);
  const float gradient = fine.gradient / root;
  const float slope = fine.slope * root;
  // A box's mean slope hides that of its two sides, which the finer columns felt.
  const float hidden = fine.slope * fine.slope * (width - 1 / width) / 12;
  return {(gradient + slope) / 2, (gradient - slope) / 2, fine.along / (width * width * width),
          fine.twist / width + hidden, fine.across * width};
}

// Gives use(cell, product) the operator's product with `values`, on a stretch of row y.
template <class Use>
UNBEAM_INLINE void multiply_row(const Level& level, Stencil s, const float* values, Index y,
                                Index first, Index end, const Use& use) {
  const Grid grid = level.grid;
  const float* anchor = level.anchor;
  const float* links = level.link;
  const Index stride = grid.stride;
  const float before = if_inner(grid, y - 1, s.across);
  const float here = -2 * if_inner(grid, y, s.across);
  const float after = if_inner(grid, y + 1, s.across);
  for (Index x = first; x < end; x += kStep) {
    const Index cell = y * stride + x;
    const float* c = values + cell;
    const Floats centre = load(c);
    const auto rise = [&](Index offset) { return load(c + offset) - centre; };
    const Floats left = rise(-1);
    const Floats right = rise(1);
    const Floats up = rise(-stride);
    const Floats down = rise(stride);
    // Each box as seen from this corner: the rises to its sides, and to the opposite corner.
    const auto box = [&](Index at, Floats side, Floats vertical, Floats corner, float own,
                         float other) {
      const Floats link = load(links + cell + at);
      return where(link > 0, s.twist * (corner - side - vertical)) -
             link * (own * own * corner + own * other * (side - vertical));
    };
    Floats sum = load(anchor + cell) * centre;
    sum += box(0, right, down, rise(stride + 1), s.rising, s.falling);
    sum += box(-stride - 1, left, up, rise(-stride - 1), s.rising, s.falling);
    sum += box(-1, left, down, rise(stride - 1), s.falling, s.rising);
    sum += box(-stride, right, up, rise(1 - stride), s.falling, s.rising);
    sum += before * (rise(-2 * stride) - 2 * up) + here * (up + down) +
           after * (rise(2 * stride) - 2 * down);
    Floats bends[3] = {rise(-2) - 2 * left, left + right, rise(2) - 2 * right};
    if (x == 0 || x + kStep + 2 > grid.columns) {
      for (Index i = 0; i < 3; ++i) bends[i] = where(between(x + i, 2, grid.columns), bends[i]);
      sum = where(between(x, 0, grid.columns), sum);
    }
    use(cell, sum + s.along * (bends[0] - 2 * bends[1] + bends[2]));
  }
}

}  // namespace UNBEAM_ISA_NAMESPACE
}  // namespace unbeam::dual_look
