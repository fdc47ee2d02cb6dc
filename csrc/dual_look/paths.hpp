// Integrals along a look's rays, a row at a time. Only for *.simd.cpp files.
//
// Each ray keeps its own sum, so interpolation happens once on the way in and once on the way out,
// and does not build up along the path.
#pragma once

#include "dual_look/loops.hpp"

namespace unbeam::dual_look {
inline namespace UNBEAM_ISA_NAMESPACE {

// A look's rays where they cross one row.
class RayRow {
 public:
  RayRow(float* rays, const Crossing& crossing)
      : rays_(rays + crossing.first),
        left_(splat(crossing.weights[0])),
        middle_(splat(crossing.weights[1])),
        right_(splat(crossing.weights[2])) {}
  RayRow(const Look& look, Index y) : RayRow(look.rays, look.beam.crossings[y]) {}

  UNBEAM_INLINE Floats at(Index x) const {
    return left_ * load(rays_ + x) + middle_ * load(rays_ + x + 1) + right_ * load(rays_ + x + 2);
  }

  // The transpose of at(). The row has zeros on both sides.
  UNBEAM_INLINE void add(const float* row, Index first, Index end, float scale) const {
    const Floats left = left_ * scale;
    const Floats middle = middle_ * scale;
    const Floats right = right_ * scale;
    for (Index x = first; x < end + 2; x += kStep) {
      add_to(rays_ + x,
             left * load(row + x) + middle * load(row + x - 1) + right * load(row + x - 2));
    }
  }

 private:
  float* rays_;
  Floats left_;
  Floats middle_;
  Floats right_;
};

enum class Way : std::uint8_t { outward, back };

// Gives use(cell, integral) the two-way integral of a field in km, on top of what the rays hold.
// Way::back is the transpose, and leaves each ray with the sum along it, times the step.
template <class Use>
void integrate(const Grid& grid, const Look& look, const float* field, Way way, const Use& use) {
  const float step = look.beam.step;
  const bool rising = (look.beam.cosine > 0) == (way == Way::outward);
  for (Index done = 0; done < grid.rows; ++done) {
    const Index y = rising ? done : grid.rows - 1 - done;
    const RayRow rays(look, y);
    for (Index x = 0; x < grid.columns; x += kStep) {
      const Index cell = y * grid.stride + x;
      use(cell, where(between(x, 0, grid.columns), rays.at(x) + step / 2 * load(field + cell)));
    }
    rays.add(field + y * grid.stride, 0, grid.columns, step);
  }
}

inline void integrate_into(const Grid& grid, const Look& look, const float* field, float* target) {
  clear(look.rays, look.beam.rays);
  integrate(grid, look, field, Way::outward,
            [=](Index cell, Floats integral) { store(target + cell, integral); });
}

}  // namespace UNBEAM_ISA_NAMESPACE
}  // namespace unbeam::dual_look
