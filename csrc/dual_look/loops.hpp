// Vector loops over fields, and conjugate gradients. Only for *.simd.cpp files.
#pragma once

#include <algorithm>
#include <type_traits>

#include "core/vector_math.hpp"
#include "dual_look/problem.hpp"

namespace unbeam::dual_look {
inline namespace UNBEAM_ISA_NAMESPACE {

using simd::Floats;
using simd::load;
using simd::Mask;
using simd::splat;
using simd::store;

constexpr auto kStep = static_cast<Index>(simd::kLanes);

UNBEAM_INLINE Floats where(Mask mask, Floats value) { return mask ? value : Floats{}; }
UNBEAM_INLINE Floats ones_where(Mask mask) { return where(mask, splat(1.0F)); }
UNBEAM_INLINE void add_to(float* target, Floats value) { store(target, load(target) + value); }

// The lanes from column x on that lie in [first, end).
UNBEAM_INLINE Mask between(Index x, Index first, Index end) {
  const simd::Ints column = simd::lane_index() + static_cast<std::int32_t>(x);
  return (column >= static_cast<std::int32_t>(first)) & (column < static_cast<std::int32_t>(end));
}

UNBEAM_INLINE Floats second_difference(const float* centre, Index step) {
  const Floats middle = load(centre);
  return (load(centre - step) - middle) + (load(centre + step) - middle);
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

// `value` if row y has a second difference across the rows, else 0.
UNBEAM_INLINE float if_inner(const Grid& grid, Index y, float value) {
  return y > 0 && y < grid.rows - 1 ? value : 0;
}

// Z^b. The cap keeps a trial step that runs away finite.
UNBEAM_INLINE Floats power_law(Floats dbz, float beta) {
  return simd::exp(simd::min(dbz, splat(90.0F)) * beta);
}

// Calls body(task) for each task. If that gives a number, they are added up in a fixed order.
template <class Body>
auto share_out(const Problem& problem, Index tasks, const Body& body) {
  if constexpr (std::is_void_v<decltype(body(tasks))>) {
    parallel_for(*problem.context, tasks,
                 [&](std::size_t task, std::size_t /*worker*/) { body(static_cast<Index>(task)); });
  } else {
    share_out(problem, tasks, [&, sums = problem.sums](Index task) { sums[task] = body(task); });
    double total = 0;
    for (Index task = 0; task < tasks; ++task) total += problem.sums[task];
    return total;
  }
}

// Calls body(first, end) on bands of rows, as many in the near half of the grid as in the far one.
template <class Body>
auto share_rows(const Problem& problem, const Grid& grid, const Body& body) {
  const Index rows = grid.rows;
  const Index bands = std::min(rows, 2 * (rows * grid.columns / (2 * kTaskCells) + 1));
  return share_out(problem, bands, [=, &body](Index band) {
    return body(rows * band / bands, rows * (band + 1) / bands);
  });
}

template <class Body>
void for_rows(const Problem& problem, const Grid& grid, const Body& body) {
  share_rows(problem, grid, [&](Index first, Index end) {
    const Body local = body;  // a copy stays in registers across the stores
    for (Index y = first; y < end; ++y) local(y);
  });
}

template <class Body>
double sum_rows(const Problem& problem, const Grid& grid, const Body& body) {
  return share_rows(problem, grid, [&](Index first, Index end) {
    const Body local = body;
    double total = 0;
    for (Index y = first; y < end; ++y) total += local(y);
    return total;
  });
}

// Adds up body(cell, y, x) over the vectors of a grid.
template <class Body>
double sum_cells(const Problem& problem, const Grid& grid, const Body& body) {
  return sum_rows(problem, grid, [=](Index y) {
    Floats total{};
    for (Index x = 0; x < grid.columns; x += kStep) total += body(y * grid.stride + x, y, x);
    return simd::sum(total);
  });
}

template <class Body>
void for_cells(const Problem& problem, const Grid& grid, const Body& body) {
  for_rows(problem, grid, [=](Index y) {
    for (Index x = 0; x < grid.columns; x += kStep) body(y * grid.stride + x, y, x);
  });
}

template <class Body>
double sum_elements(const Problem& problem, Index size, const Body& body) {
  const Index pieces = 2 * (size / (2 * kTaskCells) + 1);
  return share_out(problem, pieces, [&](Index piece) {
    const Body local = body;
    const Index end = size / kPad * (piece + 1) / pieces * kPad;
    Floats total{};
    for (Index i = size / kPad * piece / pieces * kPad; i < end; i += kStep) total += local(i);
    return simd::sum(total);
  });
}

// target = first + scale * second
inline void combine(const Problem& problem, Index size, float* target, const float* first,
                    float scale, const float* second) {
  sum_elements(problem, size, [=](Index i) {
    store(target + i, load(first + i) + scale * load(second + i));
    return Floats{};
  });
}

inline void clear(float* values, Index count) { std::memset(values, 0, count * sizeof(float)); }

// Solves from zero, until the preconditioned residual has shrunk by `tolerance`. Both operators are
// called as f(in, out), and give the dot product of the two.
template <class Multiply, class Precondition>
void conjugate_gradients(const Problem& problem, Krylov vectors, double tolerance, Budget& budget,
                         const Multiply& multiply, const Precondition& precondition) {
  clear(vectors.solution, vectors.size);
  double energy = precondition(vectors.residual, vectors.direction);
  const double goal = energy * tolerance * tolerance;
  while (energy > goal) {
    if (budget.used >= budget.limit) {
      budget.exhausted = true;
      return;
    }
    ++budget.used;
    const auto length = static_cast<float>(energy / multiply(vectors.direction, vectors.image));
    if (!(length > 0 && length < INFINITY)) return;
    sum_elements(problem, vectors.size, [=](Index i) {
      add_to(vectors.solution + i, length * load(vectors.direction + i));
      add_to(vectors.residual + i, -length * load(vectors.image + i));
      return Floats{};
    });
    const double next = precondition(vectors.residual, vectors.image);
    combine(problem, vectors.size, vectors.direction, vectors.image,
            static_cast<float>(next / energy), vectors.direction);
    energy = next;
  }
}

}  // namespace UNBEAM_ISA_NAMESPACE
}  // namespace unbeam::dual_look
