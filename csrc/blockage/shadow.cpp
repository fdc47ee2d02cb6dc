// Fully blocked spokes: their echo ends, while strong echo runs on along both sides.
#include <cmath>

#include "blockage/outline.hpp"

namespace unbeam::blockage {
namespace {

constexpr float kStrongDbz = 15;
constexpr float kWallDeg = 3;
constexpr float kLeastWallKm = 12;
constexpr float kWidestDeg = 120;
constexpr float kExtinctionDb = 10;

std::uint32_t end_of_echo(const Sweep& sweep, std::size_t spoke) {
  const Cells& cells = sweep.cells;
  std::size_t end = sweep.grid.cells;
  while (end > 0 && std::isnan(cells.dbz(end - 1, spoke)) &&
         !(cells.seen(end - 1, spoke) >= kStrongDbz)) {
    --end;
  }
  return static_cast<std::uint32_t>(end);
}

bool is_wall(const Sweep& sweep, Span span, std::size_t cell) {
  // Far out, echo has to be stronger to stand as far above the noise.
  const float least = kStrongDbz * std::max(1.0F, 0.5F + sweep.grid.centre_km(cell) / 120);
  for (std::size_t i = 0; i < span.count; ++i) {
    if (sweep.cells.seen(cell, sweep.fan.at(span, i)) >= least) return true;
  }
  return false;
}

bool has_walls(const Sweep& sweep, Span gap, std::size_t first_cell, std::size_t end_cell) {
  const Fan& fan = sweep.fan;
  const std::size_t width = fan.spokes_in(kWallDeg);
  const Span before{(gap.first + fan.spokes - width) % fan.spokes, width};
  const Span after{fan.at(gap, gap.count), width};
  std::size_t walled = 0;
  for (std::size_t cell = first_cell; cell < end_cell; ++cell) {
    if (is_wall(sweep, before, cell) && is_wall(sweep, after, cell)) ++walled;
  }
  const float km = static_cast<float>(walled) * sweep.grid.cell_km();
  return km >= kLeastWallKm + 0.15F * sweep.grid.centre_km(first_cell);
}

}  // namespace

void find_shadows(const Sweep& sweep, std::uint32_t* ends, std::uint32_t* from) {
  const Fan& fan = sweep.fan;
  for (std::size_t spoke = 0; spoke < fan.spokes; ++spoke) {
    ends[spoke] = end_of_echo(sweep, spoke);
    from[spoke] = static_cast<std::uint32_t>(sweep.grid.gates);
  }
  const std::size_t widest = std::min(fan.spokes_in(kWidestDeg), fan.spokes - 1);
  for (std::size_t left = 0; left < fan.spokes; ++left) {
    if (!fan.joins_next(left)) continue;
    Span gap{fan.at({left, 2}, 1), 0};
    std::uint32_t end = 0;
    while (gap.count < widest) {
      const std::size_t last = fan.at(gap, gap.count++);
      const float attenuation = sweep.alpha * sweep.cells.path(sweep.grid.cells - 1, last);
      end = std::max(end, ends[last]);
      if (end >= ends[left] || attenuation > kExtinctionDb || !fan.joins_next(last)) break;
      const std::uint32_t walls_end = std::min(ends[left], ends[fan.at(gap, gap.count)]);
      if (walls_end <= end || !has_walls(sweep, gap, end, walls_end)) continue;
      for (std::size_t i = 0; i < gap.count; ++i) {
        std::uint32_t& gate = from[fan.at(gap, i)];
        gate = std::min(gate, static_cast<std::uint32_t>(end * sweep.grid.cell_gates));
      }
    }
  }
}

}  // namespace unbeam::blockage
