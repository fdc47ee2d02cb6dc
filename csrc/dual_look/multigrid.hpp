// Minimises, in time that grows in step with the number of cells,
//
//   sum of  anchor c² - 2 b c + link (gradient cx + slope cy)²
//           + along cxx² + twist cxy² + across cyy²
//
// with differences from cell to cell. cx, cy and cxy belong to each box of two by two cells.
//
// Conjugate gradients are preconditioned by a V-cycle. It halves the columns only and solves each
// column exactly, which suits an operator of second order along rows and fourth order across them.
#pragma once

#include "core/isa.hpp"
#include "dual_look/problem.hpp"

namespace unbeam::dual_look {

struct Stiffness {
  float gradient;
  float slope;
  float along;
  float twist;
  float across;
};

struct Level {
  Grid grid;
  float* anchor;
  float* link;   // at the first corner of each box; above zero in every box of the grid
  float* pivot;  // with the next, the factors of each column
  float* coupling;
  float* right_side;  // null on the finest level, like the solution
  float* solution;
  float* residual;
};

struct Multigrid {
  std::size_t depth;
  Level levels[32];

  static Multigrid lay_out(Grid grid, Workspace& workspace) {
    Multigrid made{};
    for (;; grid = Grid::padded(grid.rows, (grid.columns + 1) / 2)) {
      const auto take = [&] { return grid.field(workspace); };
      const auto if_coarse = [&] { return made.depth > 0 ? take() : nullptr; };
      made.levels[made.depth] = {grid,   take(),      take(),      take(),
                                 take(), if_coarse(), if_coarse(), take()};
      ++made.depth;
      if (grid.columns == 1) return made;
    }
  }
};

// The caller fills the finest level's anchor and link, and puts b in vectors.residual.
template <Isa>
void minimise(const Problem& problem, const Multigrid& multigrid, const Stiffness& stiffness,
              const Krylov& vectors, double tolerance, Budget& budget);

}  // namespace unbeam::dual_look
