// The coarse grid on which the joint fit describes a, its prior, and its preconditioner.
#pragma once

#include "core/view.hpp"
#include "dual_look/problem.hpp"

namespace unbeam::dual_look {

// Knots `step` points apart that cover `points` points.
constexpr Index knot_count(Index points, Index step) { return (points + step - 2) / step + 1; }

// Linear interpolation from knots to points, and its transpose. Both add to their target.
void add_from_knots(const float* knots, Index step, float scale, float* points, Index count);
void add_to_knots(const float* points, Index count, Index step, float scale, float* knots);

// The weights of the squares of the values, and of their first and second differences.
struct KnotPrior {
  float value;
  float slope;
  float bend;
};

// Adds the prior's matrix times `values` to `product`.
void add_prior(const KnotPrior& prior, Index rows, Index columns, const float* values,
               float* product);

// Diagonal scaling on every level of a hierarchy of knots, down to a single one. The data say much
// about the detail of a and little about its mean, so no one scaling suits all sizes.
class KnotScaling {
 public:
  KnotScaling() = default;
  KnotScaling(Index rows, Index columns, Workspace& workspace);

  void reset(const KnotPrior& prior) const;

  // Adds a sample of the data's gradient under white noise, whose square estimates the diagonal.
  void observe(const float* gradient, float share) const;

  void apply(const float* residual, float* scaled) const;

 private:
  struct Level {
    View<float> values;
    float* diagonal;
  };

  void restrict_all(const float* finest) const;

  std::size_t depth_ = 0;
  Level levels_[34] = {};
};

}  // namespace unbeam::dual_look
