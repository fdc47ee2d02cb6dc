// Shares a march over the rows between threads. Only for *.simd.cpp files.
//
// Each row depends on the one before, so the threads take tiles of columns. They swap rays only
// after a band of rows, and until then each repeats the few columns of its neighbours on which its
// own depend. Every cell gets the same arithmetic, however many tiles there are.
#pragma once

#include "dual_look/joint.hpp"
#include "dual_look/paths.hpp"

namespace unbeam::dual_look {
inline namespace UNBEAM_ISA_NAMESPACE {

struct Span {
  Index first;
  Index end;
};

struct Tile {
  Tile(const Tiling& tiling, Index index, Index columns) {
    const auto seam = [&](Index at) {
      return at == tiling.count ? columns : columns * at / tiling.count / kPad * kPad;
    };
    own = {seam(index), seam(index + 1)};
    const auto line = [&](Index number) {
      return tiling.lines[index * Tiling::kLines + number] + kPad;
    };
    rays[0] = line(0);
    rays[1] = line(1);
    lines[0] = line(2);
    lines[1] = line(3);
    discard = line(4);
  }

  Span own{};
  float* rays[2]{};   // its copies of the fore and aft rays
  float* lines[2]{};  // what a row adds to them
  float* discard{};   // takes the results in the neighbours' columns
};

// Copies the rays that cross a span of row y, and all that pass outside a side that it touches.
inline void copy_rays(const Beam& beam, Index columns, Index y, Span span, const float* from,
                      float* to) {
  const Index first = span.first <= 0 ? 0 : beam.crossings[y].first + span.first;
  const Index end = span.end >= columns ? beam.rays : beam.crossings[y].first + span.end;
  std::memcpy(to + first, from + first, (end - first) * sizeof(float));
}

// Calls row(tile, y, span) for every row in turn. It must advance the tile's rays over `span`, and
// keep only what it finds in tile.own. The rays start and end in the fore and aft looks.
template <class Row>
void march_tiles(const Problem& problem, const Tiling& tiling, Way way, const Row& row) {
  const Grid grid = problem.grid;
  const Index band = tiling.count > 1 ? Tiling::kBandRows : grid.rows;
  const auto row_after = [=](Index done) {
    return way == Way::outward ? done : grid.rows - 1 - done;
  };
  float* before[2] = {problem.looks[0].rays, problem.looks[1].rays};
  float* after[2] = {tiling.rays[0], tiling.rays[1]};
  for (Index start = 0; start < grid.rows; start += band) {
    const Index stop = std::min(start + band, grid.rows);
    share_out(problem, tiling.count, [&](Index index) {
      const Tile tile(tiling, index, grid.columns);
      const auto needed = [&](Index done) {
        const Index halo = (tiling.reach * (stop - done) + kStep - 1) / kStep * kStep;
        return Span{std::max<Index>(tile.own.first - halo, 0),
                    std::min(tile.own.end + halo, grid.columns)};
      };
      const Span widest = needed(start);
      for (std::size_t i = 0; i < 2; ++i) {
        copy_rays(problem.looks[i].beam, grid.columns, row_after(start),
                  {widest.first, widest.end + 2}, before[i], tile.rays[i]);
      }
      for (Index done = start; done < stop; ++done) row(tile, row_after(done), needed(done));
      for (std::size_t i = 0; i < 2; ++i) {
        copy_rays(problem.looks[i].beam, grid.columns, row_after(stop - 1), tile.own, tile.rays[i],
                  after[i]);
      }
    });
    for (std::size_t i = 0; i < 2; ++i) std::swap(before[i], after[i]);
  }
  for (std::size_t i = 0; i < 2; ++i) {
    const Look& look = problem.looks[i];
    if (before[i] != look.rays) std::memcpy(look.rays, before[i], look.beam.rays * sizeof(float));
  }
}

}  // namespace UNBEAM_ISA_NAMESPACE
}  // namespace unbeam::dual_look
