#include "dual_look/joint.hpp"

#include <algorithm>
#include <cmath>

namespace unbeam::dual_look {
namespace {

constexpr double kKnotSpacingM = 1250;
constexpr double kFewestCellsPerKnot = 4;

Index cells_per_knot(double spacing) {
  return std::lround(std::clamp(kKnotSpacingM / spacing, kFewestCellsPerKnot, 1e6));
}

}  // namespace

Joint lay_out_joint(const Problem& problem, Workspace& workspace) {
  const Grid grid = problem.grid;
  const auto field = [&] { return grid.field(workspace); };
  Joint joint{};
  joint.row_step = cells_per_knot(problem.params.dy);
  joint.column_step = cells_per_knot(problem.params.dx);
  joint.knot_rows = {knot_count(grid.rows, joint.row_step), grid.columns, grid.stride};
  joint.knot_columns = knot_count(grid.columns, joint.column_step);
  joint.knots_at = grid.size() + grid.margin();
  Index size = joint.knots_at + joint.knot_rows.rows * joint.knot_columns;
  for (std::size_t i = 0; i < problem.look_count; ++i) {
    joint.offset_at[i] = size;
    size += 1 + problem.looks[i].beam.outside;
    joint.misfits[i] = field();
  }
  size = static_cast<Index>(round_up(size, kMaxLanes));

  joint.estimate = {field(), field(), field()};
  for (float** target : {&joint.k_per_knot, &joint.bend_weights[0], &joint.bend_weights[1],
                         &joint.counterweight, &joint.dz, &joint.dk, &joint.pull}) {
    *target = field();
  }
  joint.knot_lines = joint.knot_rows.field(workspace);
  for (float*& line : joint.lines) line = grid.line(workspace);
  for (float** target : {&joint.unknowns, &joint.trial, &joint.diagonal}) {
    *target = grid.field(workspace, size - grid.size());
  }
  joint.vectors = Krylov::lay_out(grid, size, workspace);
  joint.scaling = KnotScaling(joint.knot_rows.rows, joint.knot_columns, workspace);
  return joint;
}

}  // namespace unbeam::dual_look
