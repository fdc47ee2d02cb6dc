#include "dual_look/multigrid.hpp"

#include "dual_look/columns.hpp"

namespace unbeam::dual_look {
namespace {

// Under 2 / (16 / 6), the limit for a fourth difference along the rows.
constexpr float kDamping = 0.7F;

// to[x] = filter(&from[2 x]) for x under `end`, and 0 up to the last of the coarse columns.
template <class Filter>
UNBEAM_INLINE void halve(const float* from, float* to, Index end, Index columns,
                         const Filter& filter) {
  for (Index x = 0; x < columns; x += kStep) {
    const Floats values = simd::shuffle<Evens>(filter(from + 2 * x), filter(from + 2 * x + kStep));
    store(to + x, where(between(x, 0, end), values));
  }
}

// The transpose of add_interpolated, on one row.
UNBEAM_INLINE void restrict_row(const float* from, float* to, Index columns) {
  halve(from, to, columns, columns, [](const float* at) {
    return 0.75F * (load(at) + load(at + 1)) + 0.25F * (load(at - 1) + load(at + 2));
  });
  to[0] += 0.25F * from[0];
  to[columns - 1] += 0.25F * from[2 * columns - 1];
}

void coarsen(const Problem& problem, const Level& fine, const Level& coarse) {
  for_rows(problem, coarse.grid, [&](Index y) {
    const Index from = y * fine.grid.stride;
    const Index to = y * coarse.grid.stride;
    const Index columns = coarse.grid.columns;
    restrict_row(fine.anchor + from, coarse.anchor + to, columns);
    halve(fine.link + from, coarse.link + to, columns - 1, columns,
          [](const float* at) { return 0.5F * load(at + 1) + 0.25F * (load(at) + load(at + 2)); });
  });
}

void add_interpolated(const Problem& problem, const Level& coarse, const Level& fine, float* to) {
  const Grid grid = fine.grid;
  for_cells(problem, coarse.grid, [=](Index cell, Index y, Index x) {
    const float* from = coarse.solution + cell;
    const Floats centre = load(from);
    const Floats left = between(x, 1, coarse.grid.columns) ? load(from - 1) : centre;
    const Floats right = between(x, 0, coarse.grid.columns - 1) ? load(from + 1) : centre;
    const Floats even = 0.75F * centre + 0.25F * left;
    const Floats odd = where(between(x, 0, grid.columns / 2), 0.75F * centre + 0.25F * right);
    add_to(to + y * grid.stride + 2 * x, simd::shuffle<Zip<0>>(even, odd));
    add_to(to + y * grid.stride + 2 * x + kStep, simd::shuffle<Zip<1>>(even, odd));
  });
}

class Cycle {
 public:
  Cycle(const Problem& problem, const Multigrid& multigrid, const Stiffness& stiffness)
      : problem_(problem), multigrid_(multigrid), stiffness_(stiffness) {
    for (std::size_t depth = 0; depth < multigrid.depth; ++depth) {
      const Level& level = multigrid.levels[depth];
      if (depth > 0) coarsen(problem, multigrid.levels[depth - 1], level);
      Columns(problem, level, stencil(depth)).factor();
    }
  }

  Stencil stencil(std::size_t depth) const {
    return coarsened(stiffness_, static_cast<float>(multigrid_.levels[0].grid.columns) /
                                     static_cast<float>(multigrid_.levels[depth].grid.columns));
  }

  // Gives the dot product of the right side and the solution.
  double run(std::size_t depth, const float* right_side, float* solution) const {
    const Level& level = multigrid_.levels[depth];
    const bool coarsest = depth + 1 == multigrid_.depth;
    const float damping = coarsest ? 1 : kDamping;
    const Stencil own = stencil(depth);
    const Columns columns(problem_, level, own);
    const auto given = [=, stride = level.grid.stride](Index y, Index first, Index end,
                                                       const auto& take) {
      for (Index cell = y * stride + first; cell < y * stride + end; cell += kStep) {
        take(cell, load(right_side + cell));
      }
    };
    columns.solve(given, [=](Index cell, Floats value) {
      store(solution + cell, damping * value);
      return Floats{};
    });
    if (coarsest) return 0;
    const auto residual = [=, &level](Index y, Index first, Index end, const auto& take) {
      multiply_row(level, own, solution, y, first, end, [=](Index cell, Floats product) {
        take(cell, load(right_side + cell) - product);
      });
    };
    const Level& coarse = multigrid_.levels[depth + 1];
    share_rows(problem_, level.grid, [&](Index first, Index end) {
      // Two rows take turns, so that one is read only after its stores have landed.
      const auto line = [&](Index y) {
        return level.residual + (first + (y - first) % 2) * level.grid.stride;
      };
      for (Index y = first; y <= end; ++y) {
        if (y < end) {
          residual(y, 0, level.grid.columns,
                   [to = line(y), start = y * level.grid.stride](Index cell, Floats value) {
                     store(to + (cell - start), value);
                   });
        }
        if (y > first)
          restrict_row(line(y - 1), coarse.right_side + (y - 1) * coarse.grid.stride,
                       coarse.grid.columns);
      }
    });
    run(depth + 1, coarse.right_side, coarse.solution);
    add_interpolated(problem_, coarse, level, solution);
    return columns.solve(residual, [=](Index cell, Floats value) {
      const Floats sum = load(solution + cell) + kDamping * value;
      store(solution + cell, sum);
      return sum * load(right_side + cell);
    });
  }

 private:
  const Problem& problem_;
  const Multigrid& multigrid_;
  Stiffness stiffness_;
};

}  // namespace

template <>
void minimise<simd::kIsa>(const Problem& problem, const Multigrid& multigrid,
                          const Stiffness& stiffness, const Krylov& vectors, double tolerance,
                          Budget& budget) {
  const Cycle cycle(problem, multigrid, stiffness);
  conjugate_gradients(
      problem, vectors, tolerance, budget,
      [&](const float* in, float* out) {
        const Level& level = multigrid.levels[0];
        return sum_rows(problem, level.grid, [=, &level, own = cycle.stencil(0)](Index y) {
          Floats total{};
          multiply_row(level, own, in, y, 0, level.grid.columns, [&](Index cell, Floats product) {
            store(out + cell, product);
            total += product * load(in + cell);
          });
          return simd::sum(total);
        });
      },
      [&](const float* in, float* out) { return cycle.run(0, in, out); });
}

}  // namespace unbeam::dual_look
