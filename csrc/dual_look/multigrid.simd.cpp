#include "dual_look/multigrid.hpp"

#include "dual_look/loops.hpp"

namespace unbeam::dual_look {
namespace {

// Under 2 / (16 / 6), the limit for a fourth difference along the rows.
constexpr float kDamping = 0.7F;
// Keeps the pivots of a column without anchors above their rounding error.
constexpr float kPivotLift = 1 + 2e-6F;
// Wide strips stream from memory, and several of them keep the threads busy.
constexpr Index kNarrowestStrip = 128;
constexpr Index kMostStrips = 4;

// A box's slanted difference is rising * (c11 - c00) + falling * (c01 - c10), as c[row][column].
struct Stencil {
  float rising;
  float falling;
  float along;
  float twist;
  float across;
};

// The same energy on columns that are `width` of the finest ones wide.
Stencil coarsened(const Stiffness& fine, float width) {
  const float root = std::sqrt(width);
  const float gradient = fine.gradient / root;
  const float slope = fine.slope * root;
  // A box's mean slope hides that of its two sides, which the finer columns felt.
  const float hidden = fine.slope * fine.slope * (width - 1 / width) / 12;
  return {(gradient + slope) / 2, (gradient - slope) / 2, fine.along / (width * width * width),
          fine.twist / width + hidden, fine.across * width};
}

// `value` if row y has a second difference across the rows, else 0.
UNBEAM_INLINE float if_inner(const Grid& grid, Index y, float value) {
  return y > 0 && y < grid.rows - 1 ? value : 0;
}

// Adds up use(cell, product) over the vectors of the operator's product with `values`.
template <class Use>
double multiply(const Problem& problem, const Level& level, Stencil stencil, const float* values,
                const Use& use) {
  const Grid grid = level.grid;
  return sum_rows(problem, grid, [&](Index y) {
    const Index stride = grid.stride;
    const Stencil s = stencil;
    const float before = if_inner(grid, y - 1, s.across);
    const float here = -2 * if_inner(grid, y, s.across);
    const float after = if_inner(grid, y + 1, s.across);
    Floats total{};
    for (Index x = 0; x < grid.columns; x += kStep) {
      const Index cell = y * stride + x;
      const float* c = values + cell;
      const Floats centre = load(c);
      const auto rise = [&](Index offset) { return load(c + offset) - centre; };
      const Floats left = rise(-1);
      const Floats right = rise(1);
      const Floats up = rise(-stride);
      const Floats down = rise(stride);
      // Each box as seen from this corner: the rises to its sides, and to the opposite corner.
      const auto box = [&](Index at, Floats side, Floats vertical, Floats corner, float own,
                           float other) {
        const Floats link = load(level.link + cell + at);
        return where(link > 0, s.twist * (corner - side - vertical)) -
               link * (own * own * corner + own * other * (side - vertical));
      };
      Floats sum = load(level.anchor + cell) * centre;
      sum += box(0, right, down, rise(stride + 1), s.rising, s.falling);
      sum += box(-stride - 1, left, up, rise(-stride - 1), s.rising, s.falling);
      sum += box(-1, left, down, rise(stride - 1), s.falling, s.rising);
      sum += box(-stride, right, up, rise(1 - stride), s.falling, s.rising);
      sum += before * (rise(-2 * stride) - 2 * up) + here * (up + down) +
             after * (rise(2 * stride) - 2 * down);
      Floats bends[3] = {rise(-2) - 2 * left, left + right, rise(2) - 2 * right};
      if (x == 0 || x + kStep + 2 > grid.columns) {
        for (Index i = 0; i < 3; ++i) bends[i] = where(between(x + i, 2, grid.columns), bends[i]);
        sum = where(between(x, 0, grid.columns), sum);
      }
      total += use(cell, sum + s.along * (bends[0] - 2 * bends[1] + bends[2]));
    }
    return simd::sum(total);
  });
}

// Calls body(first, end) on strips of columns.
template <class Body>
double sum_strips(const Problem& problem, const Grid& grid, const Body& body) {
  const Index width = (grid.columns - 1) / (kMostStrips * kNarrowestStrip) + 1;
  return sum_pieces(problem, grid.columns, width * kNarrowestStrip, body);
}

void factor_columns(const Problem& problem, const Level& level, Stencil s) {
  const Grid grid = level.grid;
  const Index stride = grid.stride;
  sum_strips(problem, grid, [&](Index first, Index end) {
    for (Index y = 0; y < grid.rows; ++y) {
      const float before = if_inner(grid, y - 1, s.across);
      const float here = if_inner(grid, y, s.across);
      const float after = if_inner(grid, y + 1, s.across);
      for (Index x = first; x < end; x += kStep) {
        const Index cell = y * stride + x;
        const auto box = [&](Index at, float product, float twist) {
          const Floats link = load(level.link + cell + at);
          return link * product + where(link > 0, splat(twist));
        };
        const auto bend = [&](Index i) { return ones_where(between(x + i, 2, grid.columns)); };
        const float rising = s.rising * s.rising;
        const float falling = s.falling * s.falling;
        const float mixed = s.rising * s.falling;
        const Floats diagonal = load(level.anchor + cell) + box(0, rising, s.twist) +
                                box(-stride - 1, rising, s.twist) + box(-1, falling, s.twist) +
                                box(-stride, falling, s.twist) + (before + 4 * here + after) +
                                s.along * (bend(0) + 4 * bend(1) + bend(2));
        const Floats next = box(0, mixed, -s.twist) + box(-1, mixed, -s.twist) - 2 * (here + after);
        // `residual` holds the pivots themselves meanwhile.
        const Floats first_above = load(level.first + cell - stride);
        const Floats scaled_above = first_above * load(level.residual + cell - stride);
        const Floats second_above = load(level.second + cell - 2 * stride);
        const Floats pivot =
            simd::max(diagonal * kPivotLift - first_above * scaled_above - second_above * before,
                      diagonal * (kPivotLift - 1));
        const Floats inverse = where(between(x, 0, grid.columns), 1 / pivot);
        store(level.residual + cell, where(between(x, 0, grid.columns), pivot));
        store(level.pivot + cell, inverse);
        store(level.first + cell, (next - first_above * here) * inverse);
        store(level.second + cell, after * inverse);
      }
    }
    return 0.0;
  });
}

// Solves every column for `right_side`, which may be level.residual, and adds up use(cell, value).
template <class Use>
double solve_columns(const Problem& problem, const Level& level, const float* right_side,
                     const Use& use) {
  const Index stride = level.grid.stride;
  return sum_strips(problem, level.grid, [&](Index first, Index end) {
    float* work = level.residual;
    for (Index row = 0; row < level.grid.size(); row += stride) {
      for (Index cell = row + first; cell < row + end; cell += kStep) {
        const Index above = cell - stride;
        store(work + cell, load(right_side + cell) -
                               load(level.second + above - stride) * load(work + above - stride) -
                               load(level.first + above) * load(work + above));
      }
    }
    Floats total{};
    for (Index row = level.grid.size() - stride; row >= 0; row -= stride) {
      for (Index cell = row + first; cell < row + end; cell += kStep) {
        const Floats value = load(level.pivot + cell) * load(work + cell) -
                             load(level.second + cell) * load(work + cell + 2 * stride) -
                             load(level.first + cell) * load(work + cell + stride);
        store(work + cell, value);
        total += use(cell, value);
      }
    }
    return simd::sum(total);
  });
}

struct Evens {
  static constexpr std::size_t source(std::size_t lane) { return 2 * lane; }
};

template <std::size_t Half>
struct Zip {
  static constexpr std::size_t source(std::size_t lane) {
    return lane / 2 + Half * simd::kLanes / 2 + lane % 2 * simd::kLanes;
  }
};

// coarse[y][x] = filter(&fine[y][2 x]) for x under `end`, and 0 beyond.
template <class Filter>
void halve(const Problem& problem, const Level& fine, const float* from, const Level& coarse,
           float* to, Index end, const Filter& filter) {
  for_cells(problem, coarse.grid, [=, stride = fine.grid.stride](Index cell, Index y, Index x) {
    const float* source = from + y * stride + 2 * x;
    const Floats values = simd::shuffle<Evens>(filter(source), filter(source + kStep));
    store(to + cell, where(between(x, 0, end), values));
  });
}

// The transpose of add_interpolated.
void restrict_to(const Problem& problem, const Level& fine, const float* from, const Level& coarse,
                 float* to) {
  halve(problem, fine, from, coarse, to, coarse.grid.columns, [](const float* at) {
    return 0.75F * (load(at) + load(at + 1)) + 0.25F * (load(at - 1) + load(at + 2));
  });
  const Index last = coarse.grid.columns - 1;
  for (Index y = 0; y < coarse.grid.rows; ++y) {
    to[y * coarse.grid.stride] += 0.25F * from[y * fine.grid.stride];
    to[y * coarse.grid.stride + last] += 0.25F * from[y * fine.grid.stride + 2 * last + 1];
  }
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
      if (depth > 0) {
        const Level& fine = multigrid.levels[depth - 1];
        restrict_to(problem, fine, fine.anchor, level, level.anchor);
        halve(problem, fine, fine.link, level, level.link, level.grid.columns - 1,
              [](const float* at) {
                return 0.5F * load(at + 1) + 0.25F * (load(at) + load(at + 2));
              });
      }
      factor_columns(problem, level, stencil(depth));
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
    solve_columns(problem_, level, right_side, [=](Index cell, Floats value) {
      store(solution + cell, damping * value);
      return Floats{};
    });
    if (coarsest) return 0;
    const auto find_residual = [&] {
      multiply(problem_, level, stencil(depth), solution,
               [=, residual = level.residual](Index cell, Floats product) {
                 store(residual + cell, load(right_side + cell) - product);
                 return Floats{};
               });
    };
    const Level& coarse = multigrid_.levels[depth + 1];
    find_residual();
    restrict_to(problem_, level, level.residual, coarse, coarse.right_side);
    run(depth + 1, coarse.right_side, coarse.solution);
    add_interpolated(problem_, coarse, level, solution);
    find_residual();
    return solve_columns(problem_, level, level.residual, [=](Index cell, Floats value) {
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
        return multiply(problem, multigrid.levels[0], cycle.stencil(0), in,
                        [=](Index cell, Floats product) {
                          store(out + cell, product);
                          return product * load(in + cell);
                        });
      },
      [&](const float* in, float* out) { return cycle.run(0, in, out); });
}

}  // namespace unbeam::dual_look
