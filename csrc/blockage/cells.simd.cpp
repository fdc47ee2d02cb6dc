// From gates to cells. Each lane is one spoke.
#include "blockage/gates.hpp"
#include "core/transpose.hpp"

namespace unbeam::blockage {
namespace {

using namespace simd;  // NOLINT(google-build-using-namespace)

constexpr float kRainRhohv = 0.9F;

struct Mean {
  Floats total{};
  Floats count{};

  UNBEAM_INLINE void add(Floats value) {
    const Mask known = is_finite(value);
    total += known ? value : Floats{};
    count += known ? splat(1.0F) : Floats{};
  }
  UNBEAM_INLINE Floats of_at_least(float least) const {
    return count >= least ? total / count : splat(NAN);
  }
};

struct Tile {
  Floats seen[kLanes];
  Floats dbz[kLanes];
  Floats path[kLanes];
  Floats phase[kLanes];
};

UNBEAM_INLINE void load_tile(const Sweep& sweep, std::size_t first, std::size_t gate, Tile& tile) {
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    if (first + lane >= sweep.fan.spokes) {
      tile.seen[lane] = tile.dbz[lane] = tile.path[lane] = tile.phase[lane] = splat(NAN);
      continue;
    }
    const BlockageGates gates(sweep, sweep.fan.ray[first + lane], gate);
    for (const float* field :
         {sweep.input.dbz, sweep.input.phidp, sweep.input.unfolded, sweep.input.rhohv})
      gates.fetch_next(field);
    const Floats path = gates.of(sweep.input.phidp);
    Floats phase = gates.of(sweep.input.unfolded);
    if (sweep.input.rhohv != nullptr) {
      phase = gates.of(sweep.input.rhohv) >= kRainRhohv ? phase : splat(NAN);
    }
    tile.seen[lane] = gates.echo();
    tile.dbz[lane] = gates.precipitation() + sweep.alpha * path + gates.prior();
    tile.path[lane] = is_finite(path) ? path : Floats{};
    tile.phase[lane] = is_finite(tile.dbz[lane]) ? phase : splat(NAN);
  }
  transpose(tile.seen);
  transpose(tile.dbz);
  transpose(tile.path);
  transpose(tile.phase);
}

void gather_lanes(const Sweep& sweep, std::size_t first) {
  const Grid& grid = sweep.grid;
  const Cells& cells = sweep.cells;
  const auto full = static_cast<float>(grid.cell_gates);
  Tile tile;
  Floats path{};
  std::size_t gate = 0;
  for (std::size_t cell = 0; cell < grid.cells; ++cell) {
    Mean seen;
    Mean dbz;
    Mean phase;  // less the last cell's path, so that its squares keep their digits
    Floats squares{};
    Floats rain{};
    const Floats origin = path;
    for (const std::size_t end = std::min(gate + grid.cell_gates, grid.gates); gate < end; ++gate) {
      const std::size_t i = gate % kLanes;
      if (i == 0) load_tile(sweep, first, gate, tile);
      const Floats rise = tile.phase[i] - origin;
      const Mask rainy = is_finite(rise);
      seen.add(tile.seen[i]);
      dbz.add(tile.dbz[i]);
      phase.add(rise);
      squares += rainy ? rise * rise : Floats{};
      rain += rainy ? exp(kSlope * (tile.dbz[i] - 40.0F)) : Floats{};
      path = tile.path[i];
    }
    const Floats rise = phase.of_at_least(full / 2);
    const Floats scatter = squares / phase.count - rise * rise;
    store(&cells.seen(cell, first), seen.of_at_least(full / 2));
    // A cell that lost its weaker gates would read too high.
    store(&cells.dbz(cell, first), dbz.of_at_least(0.69F * full));
    store(&cells.path(cell, first), path);
    store(&cells.rain(cell, first), is_finite(rise) ? rain / phase.count * grid.cell_km() : rise);
    store(&cells.phase(cell, first), origin + rise);
    store(&cells.phase_variance(cell, first), (scatter + 4.0F) / phase.count + 0.5F);
  }
}

// How much a step varies by nature shows in how Z varies along the range, which no obstacle alters.
void weigh_lanes(const Sweep& sweep, std::size_t first) {
  constexpr std::size_t kWindow = 6;
  constexpr std::size_t kAhead = 3;
  const Grid& grid = sweep.grid;
  const Cells& cells = sweep.cells;
  Floats gap = splat(NAN);
  for (std::size_t lane = 0; lane < kLanes && first + lane < sweep.fan.spokes; ++lane) {
    if (sweep.fan.joins_next(first + lane)) gap[lane] = sweep.fan.gap[first + lane];
  }
  Floats roughness[kWindow];
  for (Floats& each : roughness) each = splat(NAN);
  for (std::size_t ahead = 0; ahead < grid.cells + kAhead; ++ahead) {
    Floats rough = splat(NAN);
    if (ahead > 0 && ahead < grid.cells) {
      const Floats own = load(&cells.dbz(ahead, first)) - load(&cells.dbz(ahead - 1, first));
      const Floats next =
          next_spokes(cells.dbz, ahead, first) - next_spokes(cells.dbz, ahead - 1, first);
      const Floats arc =
          min(gap * (grid.centre_km(ahead) / grid.cell_km() * kPi / 180), splat(2.0F));
      rough = 0.5F * (own - next) * (own - next) + 0.6F * (own * own + next * next) * arc * arc;
    }
    roughness[ahead % kWindow] = rough;
    if (ahead < kAhead) continue;

    const std::size_t cell = ahead - kAhead;
    Mean local;
    for (const Floats each : roughness) local.add(each);
    const Floats counted = max(local.count, splat(3.0F));
    const Floats attenuation =
        0.3F * sweep.alpha *
        (next_spokes(cells.path, cell, first) - load(&cells.path(cell, first)));
    const Floats variance =
        0.1F + (local.total + 4.0F * (counted - local.count)) / counted + attenuation * attenuation;
    const Floats both = load(&cells.dbz(cell, first)) + next_spokes(cells.dbz, cell, first) + gap;
    store(&cells.step_weight(cell, first), is_finite(both) ? 1.0F / variance : Floats{});
  }
}

}  // namespace

template <>
void gather_cells<kIsa>(const Sweep& sweep, std::size_t first) {
  for (std::size_t lane = 0; lane < kMaxLanes; lane += kLanes) gather_lanes(sweep, first + lane);
}

template <>
void weigh_steps<kIsa>(const Sweep& sweep, std::size_t first) {
  for (std::size_t lane = 0; lane < kMaxLanes; lane += kLanes) weigh_lanes(sweep, first + lane);
}

}  // namespace unbeam::blockage
