#include "dual_look/looks.hpp"

#include <algorithm>
#include <cmath>

#include "core/order.hpp"

namespace unbeam::dual_look {
namespace {

constexpr float kUsualNoiseDb = 1.0F;
constexpr float kLeastNoiseDb = 0.05F;
constexpr std::size_t kFewestNoiseSamples = 16;
constexpr float kMedianOfHalfNormal = 0.6745F;

// While gaps are filled, a filled cell's weight is minus the length of its gap.
void bridge(const Look& look, Index from, Index steps, Index step, double spacing, double longest) {
  const auto length = static_cast<float>(static_cast<double>(steps - 1) * spacing);
  if (length > longest) return;
  const float rise = (look.dbz[from + steps * step] - look.dbz[from]) / static_cast<float>(steps);
  for (Index i = 1; i < steps; ++i) {
    const Index cell = from + i * step;
    if (look.weight[cell] < 0 && -look.weight[cell] <= length) continue;
    look.dbz[cell] = look.dbz[from] + rise * static_cast<float>(i);
    look.weight[cell] = -length;
  }
}

}  // namespace

void fill_gaps(const Problem& problem, const Look& look, Index* last_row) {
  const Grid grid = problem.grid;
  const unbeam_dual_look_params& params = problem.params;
  std::fill_n(last_row, grid.columns, -1);
  for (Index y = 0; y < grid.rows; ++y) {
    Index last = -1;
    for (Index x = 0; x < grid.columns; ++x) {
      if (look.weight[y * grid.stride + x] < 1) continue;
      if (last >= 0 && x - last > 1) {
        bridge(look, y * grid.stride + last, x - last, 1, params.dx, params.max_gap_m);
      }
      if (const Index above = last_row[x]; above >= 0 && y - above > 1) {
        bridge(look, above * grid.stride + x, y - above, grid.stride, params.dy, params.max_gap_m);
      }
      last = x;
      last_row[x] = y;
    }
  }
  std::replace_if(
      look.weight, look.weight + grid.size(), [](float weight) { return weight < 0; }, kGapWeight);
}

float estimate_noise(const Problem& problem, float* samples) {
  const Grid grid = problem.grid;
  const Look& fore = problem.looks[0];
  const Look& aft = problem.looks[1];
  const auto shared = [&](Index cell) { return fore.weight[cell] + aft.weight[cell] == 2; };
  const auto apart = [&](Index cell) { return fore.dbz[cell] - aft.dbz[cell]; };
  const Index boxes = std::count_if(problem.count, problem.count + grid.size(),
                                    [](float count) { return count > 1; });
  const Index every = boxes / kNoiseSamples + 1;
  std::size_t count = 0;
  Index wait = 0;
  for (Index cell = 0; cell < grid.size(); ++cell) {
    if (problem.count[cell] < 2 || wait-- > 0) continue;
    wait = every - 1;
    const Index below = cell + grid.stride;
    if (!(shared(cell) && shared(cell + 1) && shared(below) && shared(below + 1))) continue;
    // A constant that stands for "no echo" has no noise.
    if (fore.dbz[cell] == fore.dbz[below + 1] && fore.dbz[cell + 1] == fore.dbz[below] &&
        fore.dbz[cell] == fore.dbz[below]) {
      continue;
    }
    samples[count++] = std::abs(apart(cell) - apart(cell + 1) - apart(below) + apart(below + 1));
  }
  if (count < kFewestNoiseSamples) return kUsualNoiseDb;
  return std::max(kLeastNoiseDb, median(samples, count) / kMedianOfHalfNormal / std::sqrt(8.0F));
}

}  // namespace unbeam::dual_look
