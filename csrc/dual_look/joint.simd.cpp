#include "dual_look/joint.hpp"

#include "dual_look/joint_model.hpp"

namespace unbeam::dual_look {
namespace {

// What the grid and the power law miss, however clean the looks are.
constexpr float kModelErrorDb = 0.2F;
// The rest of a misfit may be variation of a that the fit has yet to find.
constexpr float kMisfitShare = 0.5F;
// The priors, as standard deviations. That of the mean is a share of the expected a. Those from
// knot to knot are shares of the mean so far, or of kLowestLevel times the expected a if that is
// more.
constexpr float kLowestLevel = 0.7F;
constexpr float kMeanSpread = 1;
constexpr float kSlopeSpread = 0.12F;
constexpr float kBendSpread = 0.2F;
constexpr float kEntrySpreadDb = 0.7F;  // over a kilometre of track
constexpr float kOffsetSpreadDb = 5;

constexpr float kStartingShare = 0.7F;  // of the a at which the march runs away
constexpr std::uint32_t kProbes = 4;
constexpr double kStepTolerance = 0.15;
// The fit ends when a step gains less chi-square than this, or than this much for each cell.
constexpr double kLeastGain = 0.3;
constexpr double kLeastGainPerCell = 2e-5;
constexpr int kMostSteps = 60;
constexpr int kMostHalvings = 12;
// A cell that far behind the rain is not known to within any useful error.
constexpr float kLargestLossDb = 60;

// Plus or minus one, the same on every instruction set.
UNBEAM_INLINE Floats random_sign(Index cell, std::uint32_t seed) {
  auto bits =
      simd::bit_cast<simd::Unsigneds>(simd::lane_index()) + static_cast<std::uint32_t>(cell);
  bits = (bits + seed * 0x632BE5ABU) * 0x9E3779B1U;
  bits = (bits ^ (bits >> 15U)) * 0x85EBCA6BU;
  bits = (bits ^ (bits >> 13U)) * 0xC2B2AE35U;
  return simd::copysign(splat(1.0F), simd::bit_cast<Floats>(bits));
}

class Fit {
 public:
  Fit(const Problem& problem, const Joint& joint)
      : problem_(problem), joint_(joint), model_(problem, joint) {}

  void run(Budget& budget) {
    const Krylov& vectors = joint_.vectors;
    const auto cells = static_cast<double>(problem_.grid.rows * problem_.grid.columns);
    const double least_gain = std::fmax(kLeastGain, kLeastGainPerCell * cells);
    start();
    evaluate(joint_.unknowns);
    for (int step = 0; step < kMostSteps; ++step) {
      weigh_priors();
      set_counterweight();
      const double before = evaluate(joint_.unknowns);
      gradient(joint_.unknowns, vectors.residual);
      estimate_diagonal();
      conjugate_gradients(
          problem_, vectors, kStepTolerance, budget,
          [&](const float* in, float* out) { return multiply(in, out); },
          [&](const float* in, float* out) { return precondition(in, out); });
      double cost = before;
      float length = 1;
      for (int halvings = 0; halvings < kMostHalvings; ++halvings, length /= 2) {
        combine(problem_, vectors.size, joint_.trial, joint_.unknowns, -length, vectors.solution);
        cost = evaluate(joint_.trial);
        if (cost < before) break;
      }
      if (!(cost < before)) {
        evaluate(joint_.unknowns);
        return;
      }
      std::memcpy(joint_.unknowns, joint_.trial, vectors.size * sizeof(float));
      if (budget.exhausted || before - cost < least_gain * variance_) return;
    }
    budget.exhausted = true;
  }

  void find_path_losses() const {
    for (std::size_t i = 0; i < 2; ++i) {
      const Look& look = problem_.looks[i];
      model_.start_rays(joint_.unknowns, i, 0);
      integrate(problem_.grid, look, joint_.estimate.k, Way::outward,
                [&](Index cell, Floats loss) { store(look.pia + cell, loss); });
    }
  }

 private:
  // Starts from the measured mean, with an a so small that the march cannot run away.
  void start() const {
    const Grid grid = problem_.grid;
    for_cells(problem_, grid, [&](Index cell, Index, Index) {
      const Floats mean = load(problem_.mean + cell);
      store(joint_.unknowns + cell, mean);
      store(joint_.dk + cell, load(joint_.estimate.valid + cell) * power_law(mean, problem_.beta));
    });
    Floats longest{};
    for (std::size_t i = 0; i < 2; ++i) {
      clear(problem_.looks[i].rays, problem_.looks[i].beam.rays);
      integrate(grid, problem_.looks[i], joint_.dk, Way::outward,
                [&](Index, Floats path) { longest = simd::max(longest, path); });
    }
    float used = 0;  // the march is singular at 1
    for (Index lane = 0; lane < kStep; ++lane) used = std::fmax(used, longest[lane]);
    used *= problem_.a * problem_.beta;
    const float knot = Model::knot_for(kStartingShare / std::fmax(used, kStartingShare));
    for (Index y = 0; y < joint_.knots.rows; ++y) {
      float* row = joint_.unknowns + joint_.knots_at + y * joint_.knots.stride;
      for (Index x = 0; x < joint_.knots.columns; ++x) row[x] = knot;
    }
  }

  // Sets the pull of the curvature penalty on z, and gives the penalty.
  double pull_on_bends(const float* z) const {
    return sum_cells(
        problem_, problem_.grid,
        [z, pull = joint_.pull, along = joint_.bend_weights[0], across = joint_.bend_weights[1],
         down = problem_.grid.stride](Index cell, Index, Index) {
          Floats total{};
          Floats penalty{};
          const auto add_axis = [&](const float* weight, Index step) {
            const Floats bend = second_difference(z + cell, step);
            const Floats weighted = load(weight + cell) * bend;
            total += load(weight + cell - step) * second_difference(z + cell - step, step) -
                     2 * weighted +
                     load(weight + cell + step) * second_difference(z + cell + step, step);
            penalty += weighted * bend;
          };
          add_axis(along, 1);
          add_axis(across, down);
          store(pull + cell, total);
          return penalty;
        });
  }

  // Adds the priors' matrix times `values` to `product`, and gives their cost.
  double add_priors(const float* values, float* product) const {
    double cost = add_prior<simd::kIsa>(prior_, joint_.knots, values + joint_.knots_at,
                                        product + joint_.knots_at);
    for (std::size_t i = 0; i < problem_.look_count; ++i) {
      const Beam& beam = problem_.looks[i].beam;
      const Index at = joint_.offset_at[i];
      product[at] += offset_weight_ * values[at];
      cost += offset_weight_ * values[at] * values[at];
      // The loss on entry is a random walk from zero, at the corner nearest the track.
      const Index outward = beam.slope > 0 ? -1 : 1;
      Index ray = beam.slope > 0 ? at + beam.outside : at + 1;
      for (Index done = 0; done < beam.outside; ++done, ray += outward) {
        const float rise = values[ray] - (done > 0 ? values[ray - outward] : 0);
        const float pull = entry_weight_ * rise;
        product[ray] += pull;
        if (done > 0) product[ray - outward] -= pull;
        cost += pull * rise;
      }
    }
    return cost;
  }

  // What the fit cannot explain, such as rain that moved between the looks, counts as noise. The
  // priors then hold a nearer to what was expected.
  void weigh_priors() {
    const float misfit = find_misfit_variance<simd::kIsa>(problem_, joint_);
    variance_ = std::fmax(problem_.noise_db * problem_.noise_db, kMisfitShare * misfit) +
                kModelErrorDb * kModelErrorDb;
    const auto knots = static_cast<float>(joint_.knots.rows * joint_.knots.columns);
    const auto weight = [&](float spread) { return variance_ / (spread * spread); };
    double total = 0;
    for (Index i = joint_.knots_at; i < joint_.offset_at[0]; ++i) total += joint_.unknowns[i];
    const float level = std::fmax(1 + static_cast<float>(total) / knots, kLowestLevel);
    prior_ = {weight(kMeanSpread) / knots, weight(kSlopeSpread * level),
              weight(kBendSpread * level)};
    entry_weight_ = weight(kEntrySpreadDb) * static_cast<float>(1000 / problem_.params.dx);
    offset_weight_ = weight(kOffsetSpreadDb);
  }

  float* cleared_scratch() const {
    clear(joint_.vectors.image + joint_.knots_at, joint_.vectors.size - joint_.knots_at);
    return joint_.vectors.image;
  }

  // With a higher z, a smoother a explains the same shadows, so a's prior alone would push z up.
  // Integrating a out, instead of fitting it, adds a term that cancels the push: to first order the
  // prior's cost, times twice the change of ln Z^b in the rain that casts the shadows.
  void set_counterweight() const {
    const double roughness = add_prior<simd::kIsa>({0, prior_.slope, prior_.bend}, joint_.knots,
                                                   joint_.unknowns + joint_.knots_at,
                                                   cleared_scratch() + joint_.knots_at);
    const auto shadow = [&](Index cell, Index y, Index) {
      return load(joint_.k_per_knot + cell) * static_cast<float>(problem_.grid.rows - y);
    };
    const double total = sum_cells(problem_, problem_.grid, shadow);
    const auto scale = static_cast<float>(problem_.beta * roughness / std::fmax(total, 1e-20));
    for_cells(problem_, problem_.grid, [&](Index cell, Index y, Index x) {
      store(joint_.counterweight + cell, scale * shadow(cell, y, x));
    });
  }

  double evaluate(const float* unknowns) const {
    const float* z = joint_.estimate.dbz;
    double cost = model_.evaluate(unknowns);
    cost += pull_on_bends(z);
    cost += sum_cells(problem_, problem_.grid, [&](Index cell, Index, Index) {
      const Floats counterweight = load(joint_.counterweight + cell);
      add_to(joint_.pull + cell, counterweight);
      return 2 * counterweight * (load(z + cell) - load(problem_.mean + cell));
    });
    return cost + add_priors(unknowns, cleared_scratch());
  }

  // Of half the cost, straight after evaluate().
  void gradient(const float* unknowns, float* out) const {
    model_.transpose(out);
    add_priors(unknowns, out);
  }

  double multiply(const float* in, float* out) const {
    const double misfit = model_.differentiate(in);
    const double penalty = pull_on_bends(joint_.dz);
    model_.transpose(out);
    return misfit + penalty + add_priors(in, out);
  }

  // The diagonal for v is known. The rest is the mean square of the gradient under white noise.
  void estimate_diagonal() const {
    const Index down = problem_.grid.stride;
    float* diagonal = joint_.diagonal;
    for_cells(problem_, problem_.grid, [&](Index cell, Index, Index) {
      const auto stencil = [&](const float* weight, Index step) {
        return load(weight + cell - step) + 4 * load(weight + cell) + load(weight + cell + step);
      };
      Floats total = stencil(joint_.bend_weights[0], 1) + stencil(joint_.bend_weights[1], down);
      for (std::size_t i = 0; i < problem_.look_count; ++i)
        total += load(problem_.looks[i].weight + cell);
      store(diagonal + cell, where(total > 0, 1 / total));
    });
    for (Index i = joint_.offset_at[0]; i < joint_.vectors.size; ++i)
      diagonal[i] = 2 * entry_weight_;
    reset_scaling<simd::kIsa>(joint_.scaling, prior_);
    float* sample = joint_.vectors.image;

    for (std::uint32_t probe = 0; probe < kProbes; ++probe) {
      for_cells(problem_, problem_.grid, [&](Index cell, Index, Index) {
        store(joint_.pull + cell, Floats{});
        for (std::uint32_t i = 0; i < problem_.look_count; ++i) {
          store(joint_.misfits[i] + cell,
                load(problem_.looks[i].weight + cell) * random_sign(cell, i * kProbes + probe));
        }
      });
      model_.transpose(sample);
      observe_gradient<simd::kIsa>(joint_.scaling, sample + joint_.knots_at, 1.0F / kProbes);
      for (Index i = joint_.offset_at[0]; i < joint_.vectors.size; ++i) {
        diagonal[i] += sample[i] * sample[i] / kProbes;
      }
    }
    for (Index i = joint_.offset_at[0]; i < joint_.vectors.size; ++i) diagonal[i] = 1 / diagonal[i];
  }

  double precondition(const float* in, float* out) const {
    const double total =
        sum_elements(problem_, joint_.vectors.size, [=, inverse = joint_.diagonal](Index i) {
          const Floats scaled = load(in + i) * load(inverse + i);
          store(out + i, scaled);
          return scaled * load(in + i);
        });
    return total +
           apply_scaling<simd::kIsa>(joint_.scaling, in + joint_.knots_at, out + joint_.knots_at);
  }

  const Problem& problem_;
  const Joint& joint_;
  Model model_;
  float variance_ = 0;
  KnotPrior prior_{};
  float entry_weight_ = 0;
  float offset_weight_ = 0;
};

}  // namespace

template <>
void solve_joint<simd::kIsa>(const Problem& problem, const Joint& joint, Budget& budget) {
  // A guess in one look's gap must not pull against what another look measured.
  for_cells(problem, problem.grid, [&](Index cell, Index, Index) {
    Floats total{};
    for (std::size_t i = 0; i < problem.look_count; ++i) {
      const Floats weight = load(problem.looks[i].weight + cell);
      store(problem.looks[i].weight + cell,
            where((weight == 1) | (load(problem.count + cell) == 0), weight));
      total += weight;
    }
    store(joint.estimate.valid + cell, ones_where(total > 0));
  });
  weigh_bends<simd::kIsa>(problem, joint);
  Fit fit(problem, joint);
  fit.run(budget);
  fit.find_path_losses();
  for_cells(problem, problem.grid, [&](Index cell, Index, Index) {
    const Floats change = load(joint.estimate.dbz + cell) - load(problem.mean + cell);
    store(joint.estimate.valid + cell, ones_where(simd::abs(change) < kLargestLossDb));
  });
}

}  // namespace unbeam::dual_look
