#include "deconvolution/log_fit.hpp"

#include <algorithm>
#include <cmath>

#include "deconvolution/survey.hpp"

namespace unbeam::deconvolution {
namespace {

constexpr double kWrap = 4;              // beamwidths on each side of a circle
constexpr double kLeastNoise = 0.01;     // dB
constexpr double kUnknownNoise = 1;      // dB
constexpr double kRainRoughness = 1;     // dB per tenth of a beamwidth
constexpr double kKneeDeviations = 1.5;  // larger steps are edges, and are penalised less

struct Memory {
  std::size_t margin;
  std::size_t count;
  View<Row> measured;  // one for each strip, as are the next two
  View<Row> solution;
  View<Row> probe;
  View<Border> borders[2];  // of the last iteration and this one; each has a blank at both ends
  Survey* surveys;
  bool* has_echo;
  View<Row> scratch_rows;
  std::size_t reach;

  Memory(const Plan& plan, Workspace& workspace)
      : margin(plan.grid.circle ? plan.rows_for(kWrap) : plan.taps() / 2),
        count(round_up(plan.grid.nodes.size() + 2 * margin, kBlockRows)),
        measured(workspace.take<Row>(plan.strips(), count)),
        solution(workspace.take<Row>(plan.strips(), count)),
        probe(workspace.take<Row>(plan.strips(), count)),
        borders{workspace.take<Border>(plan.strips() + 2, count),
                workspace.take<Border>(plan.strips() + 2, count)},
        surveys(workspace.take<Survey>(plan.strips())),
        has_echo(workspace.take<bool>(plan.strips())),
        reach(halo(plan.taps())) {
    scratch_rows =
        workspace.take<Row>(plan.context->threads, 3 * (kChunkRows + 4 * reach) + 2 * (count + 1));
  }

  FitScratch scratch(std::size_t worker) const {
    Row* rows = scratch_rows[worker];
    const std::size_t chunk = kChunkRows + 4 * reach;
    return {rows, rows + chunk, rows + 2 * chunk, rows + 3 * chunk, rows + 3 * chunk + count + 1};
  }

  // Reads the borders that the iteration before wrote.
  FitStrip strip(std::size_t index, std::size_t iteration) const {
    const View<Border>& read = borders[iteration % 2];
    return {count,
            measured[index],
            solution[index],
            probe[index],
            read[index],
            read[index + 2],
            borders[(iteration + 1) % 2][index + 1]};
  }
};

// Starts from the measurement, and surveys it.
void begin(const Plan& plan, const Sweep& sweep, const Memory& memory, std::size_t index,
           const FitScratch& scratch) {
  const std::size_t nodes = plan.grid.nodes.size();
  const Row* measured = memory.measured[index];
  dispatch(plan.context->isa, [&](auto isa) {
    gather<isa>(sweep, Unit::db, {index, memory.measured[index], memory.count, memory.margin});
    std::copy_n(measured + memory.margin, nodes, scratch.ratio);
    scratch.ratio[nodes] = {};
    memory.surveys[index] = survey<isa>({index, scratch.ratio, nodes, 0}, box_length(plan.grid));
    std::copy_n(measured, memory.count, memory.solution[index]);
    fill_holes<isa>({index, memory.solution[index], memory.count, memory.margin}, scratch.ratio);
    std::copy_n(memory.solution[index], memory.count, memory.probe[index]);
    publish_border<isa>(memory.strip(index, 0));
    publish_border<isa>(memory.strip(index, 1));
  });
  memory.has_echo[index] = std::any_of(measured, measured + memory.count, [](const Row& row) {
    return std::any_of(row.rings, row.rings + kStripRings, [](float z) { return z < INFINITY; });
  });
}

// The weights are those of a field whose steps correlate from ring to ring as the survey found.
Objective choose_objective(const Plan& plan, const Memory& memory, Output& output) {
  Survey found;
  for (std::size_t index = 0; index < plan.strips(); ++index) found.add(memory.surveys[index]);
  output.noise = plan.params.noise > 0 ? plan.params.noise : node_noise(found) * plan.averaging();
  const double noise = std::isnan(output.noise)
                           ? kUnknownNoise
                           : std::clamp(output.noise / plan.averaging(), kLeastNoise, 100.0);
  const auto [surveyed, coherence] = texture(found, plan.grid, plan.kernel.data(), plan.taps());
  // The floor keeps a few cells in a calm sweep from being smoothed away.
  const double roughness = std::max(surveyed, std::min(noise, kRainRoughness) * plan.coarseness());
  const double ratio = noise * noise / (roughness * roughness);
  output.smoothing = ratio * (1 - coherence) / (1 + coherence);
  output.coupling = ratio * coherence / (1 - coherence * coherence);
  return {plan.blur(),
          plan.adjoint(),
          static_cast<float>(output.smoothing),
          static_cast<float>(output.coupling),
          static_cast<float>(std::max(3 * noise, 2.0)),
          static_cast<float>(kKneeDeviations * roughness),
          static_cast<float>(kKneeDeviations * roughness * std::sqrt(2 - 2 * coherence)),
          static_cast<float>(std::max(6 * noise, 4.0))};
}

void finish(const Plan& plan, const Sweep& sweep, const Memory& memory, const Objective& objective,
            std::size_t index, const FitScratch& scratch) {
  dispatch(plan.context->isa, [&](auto isa) {
    check_fit<isa>(objective, memory.strip(index, 0), scratch, scratch.eliminated);
    fill_holes<isa>({index, memory.measured[index], memory.count, memory.margin}, scratch.ratio);
    scatter<isa>(sweep, Unit::db, {index, scratch.eliminated, memory.count, memory.margin},
                 scratch.ratio);
  });
}

}  // namespace

void measure_log_fit(const Plan& plan, Workspace& workspace) {
  const Memory memory(plan, workspace);
}

void run_log_fit(const Plan& plan, const Sweep& sweep, Workspace workspace, Output& output) {
  const Memory memory(plan, workspace);
  const Context& context = *plan.context;
  for (const View<Border>& borders : memory.borders) {
    std::fill_n(borders[0], memory.count, Border{NAN, NAN});
    std::fill_n(borders[plan.strips() + 1], memory.count, Border{NAN, NAN});
  }
  parallel_for(context, plan.strips(), [&](std::size_t index, std::size_t worker) {
    begin(plan, sweep, memory, index, memory.scratch(worker));
  });
  const Objective objective = choose_objective(plan, memory, output);
  for (std::size_t iteration = 0; iteration < plan.params.iterations; ++iteration) {
    const float momentum = static_cast<float>(iteration + 1) / static_cast<float>(iteration + 4);
    parallel_for(context, plan.strips(), [&](std::size_t index, std::size_t worker) {
      if (!memory.has_echo[index]) return;
      dispatch(context.isa, [&](auto isa) {
        iterate<isa>(objective, memory.strip(index, iteration), memory.scratch(worker), momentum);
      });
    });
  }
  parallel_for(context, plan.strips(), [&](std::size_t index, std::size_t worker) {
    finish(plan, sweep, memory, objective, index, memory.scratch(worker));
  });
}

}  // namespace unbeam::deconvolution
