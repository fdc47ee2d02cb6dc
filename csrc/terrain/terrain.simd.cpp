#include "terrain/terrain.hpp"

#include "core/simd.hpp"

namespace unbeam::terrain {
namespace {

using namespace simd;

constexpr float kStepsPerCell = 2;
constexpr float kFewestSteps = 64;
constexpr float kMostSteps = 1 << 16;
// Nearer than this, the radar's own cell enters the interpolation and shades the antenna.
constexpr float kNearestCells = 1.5F;

template <std::size_t Distance>
struct ShiftUp {
  static constexpr std::size_t source(std::size_t lane) {
    return lane < Distance ? lane : lane - Distance;
  }
};

template <std::size_t Distance = 1>
UNBEAM_INLINE Floats running_max(Floats value) {
  if constexpr (Distance == kLanes) {
    return value;
  } else {
    return running_max<Distance * 2>(max(value, shuffle<ShiftUp<Distance>>(value, value)));
  }
}

UNBEAM_INLINE Floats share_below(const Pattern& pattern, Floats strip) {
  const Ints index = to_ints(strip);
  const Floats low = gather(pattern.below, index);
  return low + (gather(pattern.below + 1, index) - low) * (strip - to_floats(index));
}

// NaN outside the raster and beside a void.
UNBEAM_INLINE Floats interpolate(View<const float> raster, Floats row, Floats column) {
  const auto last_row = static_cast<std::int32_t>(raster.rows - 1);
  const auto last_column = static_cast<std::int32_t>(raster.columns - 1);
  const Floats bottom = to_floats(splat(last_row));
  const Floats right = to_floats(splat(last_column));
  const Mask inside =
      (row >= -0.5F) & (row <= bottom + 0.5F) & (column >= -0.5F) & (column <= right + 0.5F);
  if (!any(inside)) return splat(NAN);
  row = min(max(row, Floats{}), bottom);
  column = min(max(column, Floats{}), right);
  // The bound on the floats is not enough: above 2^24 they round up.
  const Ints i = min(to_ints(min(row, splat(0x1p30F))), splat(last_row));
  const Ints j = min(to_ints(min(column, splat(0x1p30F))), splat(last_column));
  const Ints next_j = min(j + 1, splat(last_column));
  const auto along_row = [&](Ints index) {
    const Ints start = index * (last_column + 1);
    const Floats left = gather(raster.data, start + j);
    return left + (gather(raster.data, start + next_j) - left) * (column - to_floats(j));
  };
  const Floats upper = along_row(i);
  const Floats lower = along_row(min(i + 1, splat(last_row)));
  return inside ? upper + (lower - upper) * (row - to_floats(i)) : splat(NAN);
}

bool misses(float from, float to, std::size_t cells) {
  const auto end = static_cast<float>(cells);
  return !std::isfinite(from - to) || (from < -1 && to < -1) || (from > end && to > end);
}

// Raises the gates that hold these points of the skyline.
void record(const Track& job, Floats distance, Floats slope, unsigned lanes) {
  const Gates& gates = job.gates;
  const Floats secant = sqrt(1.0F + slope * slope);
  const Floats position = (distance * secant - gates.first) / gates.length + 0.5F;
  // A gate at zero range has no line of sight, so its terrain goes to the next.
  const float nearest = gates.first > 0 ? 0 : 1 - gates.first / gates.length;
  const Floats gate = floor(max(position, splat(nearest)));
  const Floats sine = slope / secant;
  for (; lanes != 0; lanes &= lanes - 1) {
    const int lane = __builtin_ctz(lanes);
    if (!(gate[lane] < static_cast<float>(gates.count))) continue;
    const float range = gates.first + gate[lane] * gates.length;
    const float sight = gates.altitude + beam_height(range, sine[lane]);
    float& height = job.heights[static_cast<std::size_t>(gate[lane])];
    if (!(height >= sight)) height = sight;
  }
}

}  // namespace

template <>
void cut<kIsa>(const Cut& job) {
  const Gates gates = job.gates;
  const Pattern pattern = job.pattern;
  const auto top = static_cast<float>(pattern.strips);
  const Floats lanes = to_floats(lane_index());
  float highest = 0;  // the skyline so far, in strips above the beam's lower edge
  float blocked = 0;
  for (std::size_t gate = 0; gate < gates.count; gate += kLanes) {
    const std::size_t left = gates.count - gate;
    const Floats range = gates.first + (lanes + static_cast<float>(gate)) * gates.length;
    const Floats above = load(job.heights + gate, left, NAN) - gates.altitude;
    const Floats rise = (above - beam_height(range, job.sine)) * pattern.strips_per_radian;
    const Mask higher = (rise > (highest - top / 2) * range) & (range > 0.0F) & (above < INFINITY);
    Floats fraction = splat(blocked);
    if (highest < top && any(higher)) {
      const Floats strip = min(max(rise / range + top / 2, splat(highest)), splat(top));
      const Floats skyline = running_max(higher ? strip : splat(highest));
      fraction = max(share_below(pattern, skyline) * job.weight, fraction);
      highest = skyline[kLanes - 1];
      blocked = fraction[kLanes - 1];
    }
    if (job.add) fraction += load(job.fraction + gate, left, 0);
    store(job.fraction + gate, min(fraction, splat(1.0F)), left);
  }
}

template <>
void trace<kIsa>(const Track& job) {
  const Floats lanes = to_floats(lane_index());
  float steepest = -INFINITY;
  for (std::size_t knot = 0; knot + 1 < job.knots; ++knot) {
    const float row = job.row[knot];
    const float column = job.column[knot];
    if (misses(row, job.row[knot + 1], job.raster.rows) ||
        misses(column, job.column[knot + 1], job.raster.columns)) {
      continue;
    }
    const float down = job.row[knot + 1] - row;
    const float across = job.column[knot + 1] - column;
    const float cells = std::hypot(down, across);
    const float steps = std::fmin(std::fmax(kStepsPerCell * cells, kFewestSteps), kMostSteps);
    const float nearest = kNearestCells / cells * job.knot_spacing;
    for (std::size_t step = 0; static_cast<float>(step) < steps; step += kLanes) {
      const Floats part = min((lanes + static_cast<float>(step + 1)) / steps, splat(1.0F));
      const Floats height = interpolate(job.raster, row + part * down, column + part * across);
      const Floats distance = (part + static_cast<float>(knot)) * job.knot_spacing;
      const Floats slope =
          (height - job.gates.altitude) / distance - distance * (0.5F / kEarthRadius);
      const Mask higher = (slope > steepest) & (slope < 1e6F) & (distance >= nearest);
      if (!any(higher)) continue;
      record(job, distance, slope, lane_bits(higher));
      steepest = running_max(higher ? slope : splat(steepest))[kLanes - 1];
    }
  }
}

}  // namespace unbeam::terrain
