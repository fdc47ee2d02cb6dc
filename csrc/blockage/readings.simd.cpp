// The two kinds of evidence on each spoke: phase against Z, and Z against the next spoke.
#include "blockage/gates.hpp"

namespace unbeam::blockage {
namespace {

using namespace simd;  // NOLINT(google-build-using-namespace)

constexpr float kLeastRiseDeg = 3;

// Phase that is gained where there is no rain to read must not count.
UNBEAM_INLINE Floats across_gap(Floats rise) { return 25.0F + 4.0F * rise * rise; }

// Regresses the phase on the running integral of Z^0.72. A Kalman filter whitens both, since the
// phase has noise of its own in each cell and also wanders off as drop sizes change.
void read_levels(const Sweep& sweep, std::size_t first, std::size_t first_cell,
                 const Readings& readings) {
  const Cells& cells = sweep.cells;
  const float km = sweep.grid.cell_km();
  const bool marked = cells.marked[first / kMaxLanes];
  Floats doubt = splat(1e4F);
  Floats phase{}, ahead{}, xx{}, xy{}, yy{};   // NOLINT(readability-isolate-declaration)
  Floats count{}, total{}, risen{}, behind{};  // NOLINT(readability-isolate-declaration)
  Floats path = first_cell > 0 ? load(&cells.path(first_cell - 1, first)) : Floats{};
  for (std::size_t cell = first_cell; cell < sweep.grid.cells; ++cell) {
    const Floats rise = max(load(&cells.path(cell, first)) - path, Floats{});
    path = load(&cells.path(cell, first));
    Floats rain = load(&cells.rain(cell, first));
    if (!any(is_finite(rain))) {
      doubt += across_gap(rise);
      continue;
    }
    if (marked) rain *= exp(kSlope * load(&cells.known(cell, first)));
    const Mask rainy = is_finite(rain);
    rain = rainy ? rain : Floats{};
    doubt += rainy ? 0.08F * rise + 0.05F * km : across_gap(rise);
    const Floats weight =
        rainy ? 1.0F / (doubt + load(&cells.phase_variance(cell, first))) : Floats{};
    const Floats x = ahead + 0.5F * rain;
    const Floats y = rainy ? load(&cells.phase(cell, first)) - phase : Floats{};
    xx += weight * x * x;
    xy += weight * x * y;
    yy += weight * y * y;
    const Floats gain = doubt * weight;
    phase += gain * y;
    ahead += rain - gain * x;
    doubt = rainy ? gain * load(&cells.phase_variance(cell, first)) : doubt;
    count += rainy ? splat(1.0F) : Floats{};
    risen += rainy ? rise : Floats{};
    total += rain;
    behind += rain * path;
  }
  const Floats slope = xy / xx;
  const Floats misfit = max((yy - slope * xy) / (count - 2.0F), splat(1.0F));
  const Floats relative_variance = misfit / (slope * xy);
  risen = min(risen, slope * total);
  const Mask usable = (count >= 3.0F) & (relative_variance < 0.25F) & (risen >= kLeastRiseDeg);
  const Floats attenuation = 0.1F * sweep.alpha * behind / total;
  const Floats variance = relative_variance / (kSlope * kSlope) + 0.1F;
  // Snow, insects and backscatter give a few degrees that owe nothing to Z.
  const Floats stray = (1.5F + 0.02F * km * count) / (kSlope * risen);
  store(readings.level + first, usable ? log(slope) / kSlope : Floats{});
  store(readings.level_weight + first,
        usable ? 1.0F / (variance * sweep.fan.oversampling()) : Floats{});
  store(readings.drift + first,
        usable ? sqrt(0.6F + stray * stray + attenuation * attenuation) : Floats{});
}

// A mean along the range, reweighted twice so that cells far from it count less.
void read_steps(const Sweep& sweep, std::size_t first, std::size_t first_cell,
                const Readings& readings, Floats* kept) {
  const Cells& cells = sweep.cells;
  const bool marked = cells.sees_known(first / kMaxLanes);
  Floats* end = kept;
  Floats total = splat(1e-9F);
  Floats mean{}, squares{}, count{};  // NOLINT(readability-isolate-declaration)
  for (std::size_t cell = first_cell; cell < sweep.grid.cells; ++cell) {
    const Floats given = load(&cells.step_weight(cell, first));
    if (!any(given > 0.0F)) continue;
    const auto fall = [&](const CellField& field) {
      return load(&field(cell, first)) - next_spokes(field, cell, first);
    };
    const Floats step = marked ? fall(cells.dbz) + fall(cells.known) : fall(cells.dbz);
    const Mask usable = is_finite(step) & (given > 0.0F);
    end[0] = usable ? step : Floats{};
    end[1] = usable ? given : Floats{};
    count += usable ? splat(1.0F) : Floats{};
    mean += end[0] * end[1];
    total += end[1];
    end += 2;
  }
  mean /= total;
  for (int round = 0; round < 2; ++round) {
    Floats shift{};
    total = splat(1e-9F);
    squares = Floats{};
    for (const Floats* cell = kept; cell != end; cell += 2) {
      const Floats away = cell[0] - mean;
      const Floats weight = cell[1] / (1.0F + (1.0F / 6) * cell[1] * away * away);
      total += weight;
      shift += weight * away;
      squares += weight * away * away;
    }
    mean += shift / total;
  }
  const Floats misfit = max((squares + 3.0F) / (count + 2.0F), splat(0.5F));
  store(readings.step + first, mean);
  store(readings.step_weight + first, total / misfit);
}

}  // namespace

template <>
void read_block<kIsa>(const Sweep& sweep, std::size_t block, std::size_t first_cell,
                      const Readings& readings, float* scratch) {
  const Span span = sweep.fan.block(block);
  for (std::size_t first = span.first; first < span.first + span.count; first += kLanes) {
    read_levels(sweep, first, first_cell, readings);
    read_steps(sweep, first, first_cell, readings, reinterpret_cast<Floats*>(scratch));
  }
}

template <>
void add_falls<kIsa>(const Sweep& sweep, std::size_t ray, float loss, float* fall, float* weight) {
  const auto dbz_from = [&](std::size_t gate) {
    const BlockageGates gates(sweep, ray, gate);
    return gates.precipitation() + sweep.alpha * gates.of(sweep.input.phidp) + gates.prior();
  };
  for (std::size_t gate = 1; gate < sweep.grid.gates; gate += kLanes) {
    const Floats drop = clamp(dbz_from(gate - 1) - dbz_from(gate), -loss - 3, loss + 3);
    const Mask known = is_finite(drop);
    store(fall + gate, load(fall + gate) + (known ? loss * drop : Floats{}));
    store(weight + gate, load(weight + gate) + (known ? splat(loss * loss) : Floats{}));
  }
}

template <>
float rain_coefficient<kIsa>(const Sweep& sweep, std::size_t ray) {
  Floats rise{};
  Floats rain{};
  for (std::size_t gate = 1; gate < sweep.grid.gates; gate += kLanes) {
    const BlockageGates gates(sweep, ray, gate);
    const Floats dbz = gates.precipitation() + gates.prior();
    const Floats before = load(sweep.input.phidp + gates.offset - 1, gates.count, NAN);
    const Floats change = gates.of(sweep.input.phidp) - before;
    const Mask valid = is_finite(dbz + change);
    rise += valid ? change : Floats{};
    rain += valid ? exp(kSlope * dbz) : Floats{};
  }
  const auto km = static_cast<float>(sweep.grid.gate_length_m / 1000);
  return sum(rise) >= kLeastRiseDeg ? sum(rise) / (2 * km * sum(rain)) : NAN;
}

}  // namespace unbeam::blockage
