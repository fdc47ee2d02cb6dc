#include "blockage/outline.hpp"

#include <cmath>

namespace unbeam::blockage {
namespace {

constexpr std::size_t kMostEdgeSpokes = 64;

float square(float value) { return value * value; }

float step_at(const Cells& cells, std::size_t cell, std::size_t spoke) {
  return (cells.dbz(cell, spoke) - cells.dbz(cell, spoke + 1)) +
         (cells.known(cell, spoke) - cells.known(cell, spoke + 1));
}

// For each cell, the log of how much likelier its steps are with the obstacle's edges than without.
void weigh_rings(const Sweep& sweep, const Obstacle& obstacle, float* support) {
  const Fan& fan = sweep.fan;
  std::fill_n(support, sweep.grid.cells, 1.0F);
  for (std::size_t edge = 0; edge <= obstacle.span.count; ++edge) {
    const std::size_t spoke = fan.at(obstacle.span, edge + fan.spokes - 1);
    const float rise = obstacle.rise_at(edge);
    if (std::abs(rise) < 0.2F) continue;
    for (std::size_t cell = 0; cell < sweep.grid.cells; ++cell) {
      const float step = step_at(sweep.cells, cell, spoke);
      const float weight = sweep.cells.step_weight(cell, spoke);
      const float ratio = (6 + weight * square(step)) / (6 + weight * square(step - rise));
      if (std::isfinite(ratio)) support[cell] = std::clamp(support[cell] * ratio, 1e-9F, 1e9F);
    }
  }
  for (std::size_t cell = 0; cell < sweep.grid.cells; ++cell) {
    support[cell] = 1.75F / fan.oversampling() * std::log(support[cell]);
  }
}

// For each gate, the fall in Z there as a share of the loss; NaN where too few spokes have echo.
void find_falls(const Sweep& sweep, const Obstacle& obstacle, float* fall, float* weight) {
  const std::size_t gates = sweep.grid.gates;
  std::fill_n(fall, gates + kMaxLanes, 0.0F);
  std::fill_n(weight, gates + kMaxLanes, 0.0F);
  float whole = 0;
  for (std::size_t i = 0; i < obstacle.span.count; ++i) {
    const float loss = obstacle.loss[i];
    if (loss < 1) continue;
    const std::size_t ray = sweep.fan.ray[sweep.fan.at(obstacle.span, i)];
    dispatch(sweep.context->isa, [&](auto isa) { add_falls<isa>(sweep, ray, loss, fall, weight); });
    whole += square(loss);
  }
  for (std::size_t gate = 0; gate < gates; ++gate) {
    fall[gate] = weight[gate] > 0.3F * whole ? fall[gate] / weight[gate] : NAN;
  }
}

float or_zero(float value) { return std::isfinite(value) ? value : 0; }

}  // namespace

Start find_start(const Sweep& sweep, const Obstacle& obstacle, float* scratch) {
  constexpr std::size_t kReach = 20;
  const Grid& grid = sweep.grid;
  float* fall = scratch;
  float* front = fall + grid.gates + kMaxLanes;
  float* support = front + grid.gates + kMaxLanes;
  weigh_rings(sweep, obstacle, support);
  find_falls(sweep, obstacle, fall, front);
  // The two gates before against the two after.
  for (std::size_t gate = 1; gate < grid.gates; ++gate) {
    front[gate] = fall[gate] + (or_zero(fall[gate - 1]) + or_zero(fall[gate + 1])) / 2;
  }
  front[0] = NAN;

  Start best;
  double best_score = -HUGE_VAL;
  double behind = 0;
  for (std::size_t gate = grid.gates; gate-- > 0;) {
    behind += support[gate / grid.cell_gates] / static_cast<float>(grid.cell_gates);
    Start start{gate, or_zero(front[gate]), 0};
    double score = behind;
    if (start.front > 0.5F) {
      float total = 0.5F;
      float count = 1;
      for (std::size_t i = gate - std::min(gate, kReach); i <= gate + kReach && i < grid.gates;
           ++i) {
        if (!std::isfinite(front[i]) || (i + 1 >= gate && i <= gate + 1)) continue;
        total += std::abs(front[i]);
        ++count;
      }
      const float variance = square(1.25F * total / count) + 0.003F;
      start.front_score = start.front / std::sqrt(variance);
      score += (std::min(start.front, 1.5F) - 0.5F) / variance;
    }
    // Most obstacles are near, and that decides where there is no echo to tell.
    score -= 2 * std::log(std::max(grid.gate_m(gate), 0.0) + 3000);
    if (score > best_score) {
      best_score = score;
      best = start;
    }
  }
  return best;
}

Fall fall_at(const Sweep& sweep, std::size_t spoke, std::size_t gate) {
  constexpr std::size_t kReach = 12;
  const std::size_t gates = sweep.grid.gates;
  const unbeam_blockage_input& input = sweep.input;
  const auto dbz = [&](std::size_t index) {
    const std::size_t at = sweep.fan.ray[spoke] * gates + index;
    const bool valid = index < gates && std::isfinite(input.unfolded[at]) &&
                       (input.exclude == nullptr || input.exclude[at] == 0);
    if (!valid) return NAN;
    const float prior = input.prior_loss != nullptr ? or_zero(input.prior_loss[at]) : 0;
    return input.dbz[at] + sweep.alpha * input.phidp[at] + prior;
  };
  // An index before the first gate wraps round to one after the last.
  const auto fall = [&](std::size_t at) {
    return (dbz(at - 2) + dbz(at - 1) - dbz(at) - dbz(at + 1)) / 2;
  };
  float squares = 4;
  float count = 1;
  for (std::size_t away = 2; away <= kReach; away += 2) {
    for (const float other : {fall(gate - away), fall(gate + away)}) {
      if (!std::isfinite(other)) continue;
      squares += square(other);
      ++count;
    }
  }
  const float found = fall(gate);
  if (!std::isfinite(found)) return {};
  return {found, count / (squares * 3 * sweep.fan.oversampling())};
}

float fall_beside(const Sweep& sweep, const Obstacle& obstacle) {
  const Fan& fan = sweep.fan;
  const Span window = fan.widened(obstacle.span, fan.spokes_in(10));
  float total = 0;
  float weight = 1e-9F;
  for (std::size_t i = 0; i < window.count; ++i) {
    const std::size_t spoke = fan.at(window, i);
    if (fan.index_in(obstacle.span, spoke) < obstacle.span.count) continue;
    const Fall fall = fall_at(sweep, spoke, obstacle.gate);
    total += fall.weight * fall.db;
    weight += fall.weight;
  }
  return total / weight;
}

std::size_t steepest_edge(const Obstacle& obstacle, float side, std::size_t from, std::size_t to) {
  std::size_t steepest = from;
  float most = -INFINITY;
  for (std::size_t edge = from; edge < to; ++edge) {
    const float steepness = side * (obstacle.rise_at(edge - 1) + 2 * obstacle.rise_at(edge) +
                                    obstacle.rise_at(edge + 1));
    if (steepness > most) {
      most = steepness;
      steepest = edge;
    }
  }
  return steepest;
}

Persistence edge_persistence(const Sweep& sweep, const Obstacle& obstacle, std::size_t at) {
  const Fan& fan = sweep.fan;
  const Span edge = fan.widened({fan.at(obstacle.span, at + fan.spokes - 1), 1},
                                std::min(fan.spokes_in(4), kMostEdgeSpokes / 2 - 1));
  Persistence found;
  float rise[kMostEdgeSpokes];
  for (std::size_t i = 0; i < edge.count; ++i) rise[i] = obstacle.rise_at(at + i - edge.count / 2);

  // Each ring regresses its steps on the loss's, with an intercept for the rain's own gradient.
  double total = 0, first = 0, second[3] = {};  // NOLINT(readability-isolate-declaration)
  double changes = 0, paired = 0;               // NOLINT(readability-isolate-declaration)
  double last_share = 0;
  double last_weight = 0;
  for (std::size_t cell = divide_up(obstacle.gate, sweep.grid.cell_gates); cell < sweep.grid.cells;
       ++cell) {
    double w = 1e-9, x = 0, y = 0, xx = 0, xy = 0;  // NOLINT(readability-isolate-declaration)
    for (std::size_t i = 0; i < edge.count; ++i) {
      const std::size_t spoke = fan.at(edge, i);
      const double step = step_at(sweep.cells, cell, spoke);
      if (!std::isfinite(step)) continue;
      const double weight = sweep.cells.step_weight(cell, spoke);
      w += weight;
      x += weight * rise[i];
      y += weight * step;
      xx += weight * rise[i] * rise[i];
      xy += weight * rise[i] * step;
    }
    const double precision = xx - x * x / w;
    if (precision < 0.01) continue;
    const double share = std::clamp((xy - x * y / w) / precision, -1.0, 2.0);
    const double weight = std::sqrt(std::min<double>(precision, 25));
    total += weight;
    first += weight * share;
    second[0] += weight * weight;
    second[1] += weight * weight * share;
    second[2] += weight * weight * share * share;
    changes += weight * last_weight * (share - last_share) * (share - last_share);
    paired += weight * last_weight;
    last_share = share;
    last_weight = weight;
    found.km += sweep.grid.cell_km();
  }
  if (paired == 0) return found;
  const double mean = first / total;
  const double scatter = (second[2] - 2 * mean * second[1]) / second[0] + mean * mean + 0.01;
  // The rain's own patterns last for some rings, which then count as fewer.
  const double memory = std::clamp(1 - (changes / paired + 0.02) / (2 * scatter), 0.3, 0.9);
  found.score = static_cast<float>(
      first / std::sqrt((scatter * second[0] + 10) * (1 + memory) / (1 - memory)));
  return found;
}

}  // namespace unbeam::blockage
