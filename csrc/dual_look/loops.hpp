// Vector loops over fields, and conjugate gradients. Only for *.simd.cpp files.
#pragma once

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

// Z^b. The cap keeps a trial step that runs away finite.
UNBEAM_INLINE Floats power_law(Floats dbz, float beta) {
  return simd::exp(simd::min(dbz, splat(90.0F)) * beta);
}

// Calls body(first, end) on pieces of [0, count), and adds up what it gives in a fixed order.
template <class Body>
double sum_pieces(const Problem& problem, Index count, Index piece, const Body& body) {
  const Index tasks = (count + piece - 1) / piece;
  parallel_for(*problem.context, tasks, [&](std::size_t task, std::size_t /*worker*/) {
    const Index first = static_cast<Index>(task) * piece;
    problem.sums[task] = body(first, first + piece < count ? first + piece : count);
  });
  double total = 0;
  for (Index task = 0; task < tasks; ++task) total += problem.sums[task];
  return total;
}

template <class Body>
double sum_rows(const Problem& problem, const Grid& grid, const Body& body) {
  return sum_pieces(problem, grid.rows, kTaskCells / grid.columns + 1, [&](Index first, Index end) {
    double total = 0;
    for (Index y = first; y < end; ++y) total += body(y);
    return total;
  });
}

// Adds up body(cell, y, x) over the vectors of a grid.
template <class Body>
double sum_cells(const Problem& problem, const Grid& grid, const Body& body) {
  return sum_rows(problem, grid, [&](Index y) {
    const Body local = body;  // a copy stays in registers across the stores
    Floats total{};
    for (Index x = 0; x < grid.columns; x += kStep) total += local(y * grid.stride + x, y, x);
    return simd::sum(total);
  });
}

template <class Body>
void for_cells(const Problem& problem, const Grid& grid, const Body& body) {
  sum_cells(problem, grid, [body](Index cell, Index y, Index x) {
    body(cell, y, x);
    return Floats{};
  });
}

template <class Body>
double sum_elements(const Problem& problem, Index size, const Body& body) {
  return sum_pieces(problem, size, kTaskCells, [&](Index first, Index end) {
    const Body local = body;
    Floats total{};
    for (Index i = first; i < end; i += kStep) total += local(i);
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
