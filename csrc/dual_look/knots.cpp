#include "dual_look/knots.hpp"

#include <algorithm>
#include <numeric>

namespace unbeam::dual_look {
namespace {

// The levels overlap, so each gives only part of the step.
constexpr float kLevelShare = 0.5F;

// Adds weight * D'D values, for the difference D with these taps, starting at each of the cells.
template <std::size_t Taps>
void add_difference(const float (&taps)[Taps], const Index (&offsets)[Taps], float weight,
                    Index rows, Index columns, Index stride, const float* values, float* product) {
  for (Index y = 0; y < rows; ++y) {
    for (Index cell = y * stride; cell < y * stride + columns; ++cell) {
      float difference = 0;
      for (std::size_t i = 0; i < Taps; ++i) difference += taps[i] * values[cell + offsets[i]];
      for (std::size_t i = 0; i < Taps; ++i)
        product[cell + offsets[i]] += weight * taps[i] * difference;
    }
  }
}

// Calls link(fine row, coarse row, weight) for linear interpolation between the rows.
template <class Link>
void for_row_pairs(View<float> fine, View<float> coarse, const Link& link) {
  for (std::size_t y = 0; y < fine.rows; ++y) {
    link(fine[y], coarse[y / 2], y % 2 == 0 ? 1.0F : 0.5F);
    if (y % 2 == 1) link(fine[y], coarse[y / 2 + 1], 0.5F);
  }
}

}  // namespace

void add_from_knots(const float* knots, Index step, float scale, float* points, Index count) {
  const float per_point = scale / static_cast<float>(step);
  for (Index first = 0; first < count; first += step, ++knots) {
    const float start = scale * knots[0];
    const float rise = first + 1 < count ? per_point * (knots[1] - knots[0]) : 0;
    const auto length = static_cast<int>(std::min(step, count - first));
    for (int i = 0; i < length; ++i) points[first + i] += start + rise * static_cast<float>(i);
  }
}

void add_to_knots(const float* points, Index count, Index step, float scale, float* knots) {
  const float per_point = scale / static_cast<float>(step);
  for (Index first = 0; first < count; first += step, ++knots) {
    float total = 0;
    float moment = 0;
    const auto length = static_cast<int>(std::min(step, count - first));
    for (int i = 0; i < length; ++i) {
      total += points[first + i];
      moment += points[first + i] * static_cast<float>(i);
    }
    knots[0] += scale * total - per_point * moment;
    if (length > 1) knots[1] += per_point * moment;
  }
}

void add_prior(const KnotPrior& prior, Index rows, Index columns, const float* values,
               float* product) {
  const Index down = columns;
  add_difference({1.F}, {0}, prior.value, rows, columns, down, values, product);
  add_difference({-1.F, 1.F}, {0, 1}, prior.slope, rows, columns - 1, down, values, product);
  add_difference({-1.F, 1.F}, {0, down}, prior.slope, rows - 1, columns, down, values, product);
  add_difference({1.F, -2.F, 1.F}, {0, 1, 2}, prior.bend, rows, columns - 2, down, values, product);
  add_difference({1.F, -2.F, 1.F}, {0, down, 2 * down}, prior.bend, rows - 2, columns, down, values,
                 product);
  add_difference({1.F, -1.F, -1.F, 1.F}, {0, 1, down, down + 1}, 2 * prior.bend, rows - 1,
                 columns - 1, down, values, product);
}

KnotScaling::KnotScaling(Index rows, Index columns, Workspace& workspace) {
  const auto add_level = [&](Index height, Index width) {
    levels_[depth_++] = {workspace.take<float>(height, width),
                         workspace.take<float>(height * width)};
  };
  add_level(rows, columns);
  while (rows > 2 || columns > 2) {
    rows = knot_count(rows, 2);
    columns = knot_count(columns, 2);
    add_level(rows, columns);
  }
  add_level(1, 1);
}

void KnotScaling::reset(const KnotPrior& prior) const {
  const auto knots = static_cast<float>(levels_[0].values.size());
  float bend = 20 * prior.bend;
  for (std::size_t depth = 0; depth < depth_; ++depth, bend /= 3) {
    const std::size_t size = levels_[depth].values.size();
    const float shape = size > 1 ? 3 * prior.slope + bend : 0;
    std::fill_n(levels_[depth].diagonal, size,
                prior.value * knots / static_cast<float>(size) + shape);
  }
}

void KnotScaling::restrict_all(const float* finest) const {
  const View<float> top = levels_[0].values;
  std::copy_n(finest, top.size(), top.data);
  for (std::size_t depth = 1; depth + 1 < depth_; ++depth) {
    const View<float> fine = levels_[depth - 1].values;
    const View<float> coarse = levels_[depth].values;
    std::fill_n(coarse.data, coarse.size(), 0.0F);
    for_row_pairs(fine, coarse, [&](const float* from, float* to, float weight) {
      add_to_knots(from, static_cast<Index>(fine.columns), 2, weight, to);
    });
  }
  const View<float> last = levels_[depth_ - 2].values;
  levels_[depth_ - 1].values.data[0] = std::accumulate(last.data, last.data + last.size(), 0.0F);
}

void KnotScaling::observe(const float* gradient, float share) const {
  restrict_all(gradient);
  for (std::size_t depth = 0; depth < depth_; ++depth) {
    const Level& level = levels_[depth];
    for (std::size_t i = 0; i < level.values.size(); ++i) {
      level.diagonal[i] += share * level.values.data[i] * level.values.data[i];
    }
  }
}

void KnotScaling::apply(const float* residual, float* scaled) const {
  restrict_all(residual);
  for (std::size_t depth = depth_; depth-- > 0;) {
    const View<float> fine = levels_[depth].values;
    const float mean = depth + 2 == depth_ ? levels_[depth + 1].values.data[0] : 0;
    for (std::size_t i = 0; i < fine.size(); ++i) {
      fine.data[i] = fine.data[i] * kLevelShare / levels_[depth].diagonal[i] + mean;
    }
    if (depth + 2 >= depth_) continue;
    for_row_pairs(fine, levels_[depth + 1].values, [&](float* to, const float* from, float weight) {
      add_from_knots(from, 2, weight, to, static_cast<Index>(fine.columns));
    });
  }
  std::copy_n(levels_[0].values.data, levels_[0].values.size(), scaled);
}

}  // namespace unbeam::dual_look
