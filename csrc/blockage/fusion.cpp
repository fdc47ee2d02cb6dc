#include "blockage/fusion.hpp"

#include <cmath>

namespace unbeam::blockage {
namespace {

constexpr double kLevelMemoryDeg = 25;
constexpr double kStepMemoryDeg = 3;
constexpr double kLeastWeight = 0.1;

double square(double value) { return value * value; }

// The weight that is left to a measurement this far off, under Student's t.
double trust(double weight, double error) { return 1 / (1 + weight * square(error) / 6); }

}  // namespace

void Fusion::lay_out(Workspace& workspace, std::size_t longest) {
  for (double** array : {&pull, &tie, &direct, &direct_weight, &stiffness, &loss, &variance}) {
    *array = workspace.take<double>(longest);
  }
  spokes_ = workspace.take<Spoke>(longest);
  rows_ = workspace.take<Row>(kBand * (longest + 1));
}

void Fusion::open(const Fan& fan, Span window, const Readings& readings, float baseline) {
  count_ = window.count;
  for (std::size_t i = 0; i < count_; ++i) {
    const std::size_t at = fan.at(window, i);
    const bool last = i + 1 == count_;
    const double weight = last ? 0 : readings.step_weight[at];
    spokes_[i] = {readings.level[at] - baseline,
                  readings.level_weight[at],
                  readings.drift[at],
                  readings.step[at],
                  weight,
                  2 / std::sqrt(weight + kLeastWeight),
                  last ? 0 : std::exp(-fan.gap[at] / kLevelMemoryDeg),
                  last ? 0 : std::exp(-fan.gap[at] / kStepMemoryDeg),
                  1,
                  1,
                  0};
    pull[i] = tie[i] = direct[i] = direct_weight[i] = loss[i] = 0;
    stiffness[i] = 1;
  }
}

void Fusion::assemble() {
  double link = 0;  // what the spoke before adds to this one's rows
  double push = 0;
  double level_prior = 1;
  double step_prior = 1;
  for (std::size_t i = 0; i < count_; ++i) {
    const Spoke& s = spokes_[i];
    const double level = s.level_weight * s.level_trust;
    const double own = direct_weight[i] * s.direct_trust;
    const double next = i + 1 < count_ ? s.step_weight + s.flatness + tie[i] : 0;
    const double coupling = s.step_weight * s.spread;
    const double level_next = 1 / (1 - square(s.level_memory));
    const double step_next = 1 / (1 - square(s.step_memory));
    Row* row = rows_ + kBand * i;
    row[0] = {{level + own + pull[i] + link + next, level * s.drift, -coupling, -next},
              level * s.level + own * direct[i] + push - s.step_weight * s.step};
    row[1] = {{level * square(s.drift) + level_prior + level_next - 1, 0, 0,
               -level_next * s.level_memory},
              level * s.drift * s.level};
    row[2] = {
        {coupling * s.spread + step_prior + step_next - 1, coupling, 0, -step_next * s.step_memory},
        coupling * s.step};
    link = next;
    push = s.step_weight * s.step;
    level_prior = level_next;
    step_prior = step_next;
  }
  std::fill_n(rows_ + kBand * count_, kBand, Row{});
}

// L D L'. Leaves the inverse pivots and multipliers in the entries, and the solution in the values.
void Fusion::eliminate() {
  const std::size_t size = kBand * count_;
  // The rows in progress stay in registers.
  Row a = rows_[0];
  Row b = rows_[1];
  Row c = rows_[2];
  for (std::size_t i = 0; i < size; ++i) {
    Row d = rows_[i + kBand];
    const double inverse = 1 / a.entry[0];
    const double to_b = a.entry[1] * inverse;
    const double to_c = a.entry[2] * inverse;
    const double to_d = a.entry[3] * inverse;
    rows_[i] = {{inverse, to_b, to_c, to_d}, a.value * inverse};
    b.entry[0] -= square(a.entry[1]) * inverse;
    b.entry[1] -= to_b * a.entry[2];
    b.entry[2] -= to_b * a.entry[3];
    b.value -= to_b * a.value;
    c.entry[0] -= to_c * a.entry[2];
    c.entry[1] -= to_c * a.entry[3];
    c.value -= to_c * a.value;
    d.entry[0] -= to_d * a.entry[3];
    d.value -= to_d * a.value;
    a = b;
    b = c;
    c = d;
  }
  double later[kBand] = {};
  for (std::size_t i = size; i-- > 0;) {
    Row& row = rows_[i];
    row.value =
        row.value - row.entry[3] * later[2] - row.entry[2] * later[1] - row.entry[1] * later[0];
    later[2] = later[1];
    later[1] = later[0];
    later[0] = row.value;
  }
}

void Fusion::solve() {
  assemble();
  eliminate();
  for (std::size_t i = 0; i < count_; ++i) {
    Spoke& s = spokes_[i];
    const Row* row = rows_ + kBand * i;
    loss[i] = row[0].value;
    s.level_trust = trust(s.level_weight, s.level - loss[i] - s.drift * row[1].value);
    s.direct_trust = trust(direct_weight[i], direct[i] - loss[i]);
    // Falls off so fast that a real edge keeps its full height.
    const double weight = 0.5 * (s.step_weight + kLeastWeight);
    s.flatness =
        3 * stiffness[i] * weight / square(1 + 0.5 * weight * square(row[kBand].value - loss[i]));
  }
}

// Takahashi's recurrence, which needs only the band of the inverse.
void Fusion::find_variances() {
  double block[kBand + 1][kBand + 1] = {};
  for (std::size_t i = kBand * count_; i-- > 0;) {
    const double* entry = rows_[i].entry;
    for (std::size_t j = kBand; j > 0; --j) {
      for (std::size_t k = kBand; k > 0; --k) block[j][k] = block[j - 1][k - 1];
    }
    block[0][0] = entry[0];
    for (std::size_t j = 1; j <= kBand; ++j) {
      double covariance = 0;
      for (std::size_t k = 1; k <= kBand; ++k) covariance -= entry[k] * block[k][j];
      block[0][j] = block[j][0] = covariance;
      block[0][0] -= entry[j] * covariance;
    }
    if (i % kBand == 0) variance[i / kBand] = block[0][0];
  }
}

// Regresses the levels on the loss, with a Kalman filter that takes A out of both.
Agreement Fusion::phase_agreement(std::size_t from, std::size_t to) const {
  constexpr std::size_t kLead = 60;
  double doubt = 1;
  double in_loss = 0;
  double in_level = 0;
  double xx = 1e-12;
  double xy = 0;
  for (std::size_t i = from - std::min(from, kLead); i < std::min(count_, to + kLead); ++i) {
    const Spoke& s = spokes_[i];
    const double own = s.level_weight * s.level_trust;
    const double weight = own / (1 + own * doubt * square(s.drift));
    const double tested = i >= from && i < to ? std::max(loss[i], 0.0) : 0;
    const double x = tested - s.drift * in_loss;
    const double y = s.level - (std::max(loss[i], 0.0) - tested) - s.drift * in_level;
    xx += weight * x * x;
    xy += weight * x * y;
    const double gain = doubt * s.drift * weight;
    in_loss = s.level_memory * (in_loss + gain * x);
    in_level = s.level_memory * (in_level + gain * y);
    doubt = 1 + square(s.level_memory) * (doubt * (1 - gain * s.drift) - 1);
  }
  return {xy / xx, std::sqrt(xx)};
}

}  // namespace unbeam::blockage
