// What the looks would read for given unknowns: the model, its derivative and the transpose.
// Only for joint.simd.cpp.
#pragma once

#include "dual_look/joint.hpp"
#include "dual_look/paths.hpp"

namespace unbeam::dual_look {
inline namespace UNBEAM_ISA_NAMESPACE {

class Model {
 public:
  Model(const Problem& problem, const Joint& joint) : problem_(problem), joint_(joint) {}

  // The value at the knots that makes a this multiple of the expected one.
  static float knot_for(float ratio) { return ratio - kKnee * kKnee / (4 * ratio) - 1; }

  // Sets z, k and each look's weighted misfit, modelled less measured. Gives the sum of squares.
  double evaluate(const float* unknowns, float* z) const {
    const float* rain = joint_.estimate.valid;
    return march<true>(unknowns, z, joint_.estimate.k,
                       [=, a = problem_.a, beta = problem_.beta, k_per_knot = joint_.k_per_knot](
                           Index cell, Floats knot, Floats dbz) {
                         // A hyperbola that follows 1 + knot, but stays above zero.
                         const Floats linear = 1 + knot;
                         const Floats root = simd::sqrt(linear * linear + kKnee * kKnee);
                         const Floats k =
                             load(rain + cell) * power_law(dbz, beta) * (a / 2) * (linear + root);
                         store(k_per_knot + cell, k / root);
                         return k;
                       });
  }

  // The change of z and of the misfits along a direction, where evaluate() was last called.
  double differentiate(const float* direction) const {
    return march<false>(direction, joint_.dz, joint_.dk,
                        [beta = problem_.beta, k = joint_.estimate.k,
                         k_per_knot = joint_.k_per_knot](Index cell, Floats knot, Floats dz) {
                          return load(k_per_knot + cell) * knot + beta * load(k + cell) * dz;
                        });
  }

  // The transpose of differentiate(), from the misfits and from the pull on z.
  void transpose(float* gradient) const {
    const Grid grid = problem_.grid;
    const bool more_looks = problem_.look_count > 2;
    if (more_looks) clear(joint_.dk, grid.size());
    for (std::size_t i = 0; i < problem_.look_count; ++i) {
      const Look& look = problem_.looks[i];
      clear(look.rays, look.beam.rays);
      if (i < 2) continue;
      integrate(grid, look, joint_.misfits[i], Way::back, [&](Index cell, Floats behind) {
        add_to(joint_.dk + cell, -behind);
        add_to(joint_.pull + cell, load(joint_.misfits[i] + cell));
      });
    }
    clear(joint_.knot_lines, joint_.knot_rows.size() + grid.stride);
    for (Index y = grid.rows - 1; y >= 0; --y) transpose_row(y, more_looks, gradient);

    clear(gradient + joint_.knots_at, joint_.vectors.size - joint_.knots_at);
    for (Index y = 0; y < joint_.knot_rows.rows; ++y) {
      add_to_knots(joint_.knot_lines + y * grid.stride, grid.columns, joint_.column_step, 1,
                   gradient + joint_.knots_at + y * joint_.knot_columns);
    }
    for (std::size_t i = 0; i < problem_.look_count; ++i) {
      const Look& look = problem_.looks[i];
      const Beam& beam = look.beam;
      const float scale = i < 2 ? 1 : -1 / beam.step;
      float* own = gradient + joint_.offset_at[i];
      for (Index ray = 0; ray < beam.outside; ++ray) {
        own[1 + ray] = scale * look.rays[beam.first_outside + ray];
      }
      if (!beam.estimate_offset) continue;
      double total = 0;
      for (Index ray = 0; ray < beam.rays; ++ray) total += look.rays[ray];
      own[0] = -scale * static_cast<float>(total);
    }
  }

  // Gives each ray its loss on entry, less `offset`.
  void start_rays(const float* unknowns, std::size_t i, float offset) const {
    const Look& look = problem_.looks[i];
    const float* entry = unknowns + joint_.offset_at[i] + 1;
    for (Index ray = 0; ray < look.beam.rays; ++ray) look.rays[ray] = -offset;
    for (Index ray = 0; ray < look.beam.outside; ++ray) {
      look.rays[look.beam.first_outside + ray] += entry[ray];
    }
  }

 private:
  static constexpr float kKnee = 0.1F;

  // Row y of the fields that a march reads.
  struct Row {
    Row(const Problem& problem, const Joint& joint, Index y)
        : fore(problem.looks[0], y),
          aft(problem.looks[1], y),
          fore_weight(problem.looks[0].weight),
          aft_weight(problem.looks[1].weight),
          fore_misfit(joint.misfits[0]),
          aft_misfit(joint.misfits[1]),
          knots(joint.knot_lines + y / joint.row_step * problem.grid.stride),
          next_knots(knots + problem.grid.stride),
          onward(static_cast<float>(y % joint.row_step) / static_cast<float>(joint.row_step)),
          fore_step(problem.looks[0].beam.step),
          aft_step(problem.looks[1].beam.step) {}

    RayRow fore;
    RayRow aft;
    const float* fore_weight;
    const float* aft_weight;
    float* fore_misfit;
    float* aft_misfit;
    float* knots;
    float* next_knots;
    float onward;
    float fore_step;
    float aft_step;
  };

  UNBEAM_INLINE static Floats per_total(Floats fore, Floats aft) {
    return 1 / (fore + aft + 1e-20F);
  }

  template <bool Measured, class Law>
  double march(const float* unknowns, float* z, float* k, Law law) const {
    const Grid grid = problem_.grid;
    clear(joint_.knot_lines, joint_.knot_rows.size() + grid.stride);
    for (Index y = 0; y < joint_.knot_rows.rows; ++y) {
      add_from_knots(unknowns + joint_.knots_at + y * joint_.knot_columns, joint_.column_step, 1,
                     joint_.knot_lines + y * grid.stride, grid.columns);
    }
    for (std::size_t i = 0; i < problem_.look_count; ++i) {
      start_rays(unknowns, i, unknowns[joint_.offset_at[i]]);
    }
    Floats squares{};
    double total = 0;
    const auto compare = [&](const float* dbz, float* misfit, Floats weight, Floats modelled) {
      if constexpr (Measured) modelled -= load(dbz);
      store(misfit, weight * modelled);
      squares += weight * modelled * modelled;
    };
    const float* fore_dbz = problem_.looks[0].dbz;
    const float* aft_dbz = problem_.looks[1].dbz;
    for (Index y = 0; y < grid.rows; ++y) {
      const Row row(problem_, joint_, y);
      for (Index x = 0; x < grid.columns; x += kStep) {
        const Index cell = y * grid.stride + x;
        const Floats fore = load(row.fore_weight + cell);
        const Floats aft = load(row.aft_weight + cell);
        const Floats fore_loss = row.fore.at(x);
        const Floats aft_loss = row.aft.at(x);
        const Floats dbz =
            load(unknowns + cell) + (fore * fore_loss + aft * aft_loss) * per_total(fore, aft);
        const Floats knot =
            load(row.knots + x) + row.onward * (load(row.next_knots + x) - load(row.knots + x));
        const Floats rate = law(cell, knot, dbz);
        store(z + cell, dbz);
        store(k + cell, rate);
        compare(fore_dbz + cell, row.fore_misfit + cell, fore,
                dbz - fore_loss - row.fore_step / 2 * rate);
        compare(aft_dbz + cell, row.aft_misfit + cell, aft,
                dbz - aft_loss - row.aft_step / 2 * rate);
      }
      row.fore.add(k + y * grid.stride, grid.columns, row.fore_step);
      row.aft.add(k + y * grid.stride, grid.columns, row.aft_step);
      total += simd::sum(squares);
      squares = Floats{};
    }
    for (std::size_t i = 2; i < problem_.look_count; ++i) {
      const Look& look = problem_.looks[i];
      integrate(grid, look, k, Way::outward, [&](Index cell, Floats loss) {
        compare(look.dbz + cell, joint_.misfits[i] + cell, load(look.weight + cell),
                load(z + cell) - loss);
        total += simd::sum(squares);
        squares = Floats{};
      });
    }
    return total;
  }

  void transpose_row(Index y, bool more_looks, float* gradient) const {
    const Grid grid = problem_.grid;
    const Row row(problem_, joint_, y);
    const float beta = problem_.beta;
    for (Index x = 0; x < grid.columns; x += kStep) {
      const Index cell = y * grid.stride + x;
      const Floats fore = load(row.fore_weight + cell);
      const Floats aft = load(row.aft_weight + cell);
      const Floats fore_misfit = load(row.fore_misfit + cell);
      const Floats aft_misfit = load(row.aft_misfit + cell);
      Floats by_k = row.fore_step * (row.fore.at(x) - fore_misfit / 2) +
                    row.aft_step * (row.aft.at(x) - aft_misfit / 2);
      if (more_looks) by_k += load(joint_.dk + cell);
      const Floats by_z = load(joint_.pull + cell) + fore_misfit + aft_misfit +
                          beta * load(joint_.estimate.k + cell) * by_k;
      const Floats by_knot = load(joint_.k_per_knot + cell) * by_k;
      const Floats shared = by_z * per_total(fore, aft);
      store(gradient + cell, by_z);
      add_to(row.knots + x, (1 - row.onward) * by_knot);
      add_to(row.next_knots + x, row.onward * by_knot);
      store(joint_.lines[0] + x, fore * shared - fore_misfit);
      store(joint_.lines[1] + x, aft * shared - aft_misfit);
    }
    row.fore.add(joint_.lines[0], grid.columns, 1);
    row.aft.add(joint_.lines[1], grid.columns, 1);
  }

  const Problem& problem_;
  const Joint& joint_;
};

}  // namespace UNBEAM_ISA_NAMESPACE
}  // namespace unbeam::dual_look
