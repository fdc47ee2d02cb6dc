#include "deconvolution/strip.hpp"

#include "core/vector_math.hpp"
#include "unbeam/deconvolution.h"

namespace unbeam::deconvolution {
namespace {

using namespace simd;

constexpr float kLargestDb = 150;        // fill values lie beyond
constexpr float kLargestLinear = 1e20F;  // sums stay finite
constexpr float kFar = 1e12F;            // rows

constexpr std::int32_t kNearMissing = UNBEAM_DECONVOLUTION_NEAR_MISSING;
constexpr std::int32_t kKept = UNBEAM_DECONVOLUTION_KEPT;

// Rays lie a whole row of the sweep apart, which the CPU does not foresee.
constexpr std::size_t kRaysAhead = 8;
constexpr int kToSecondCache = 2;

UNBEAM_INLINE std::size_t rings_from(const Sweep& sweep, std::size_t gate) {
  return gate < sweep.measured.columns ? sweep.measured.columns - gate : 0;
}

// NaN where missing, and beyond the last gate.
UNBEAM_INLINE Floats read(const Sweep& sweep, Unit unit, std::size_t ray, std::size_t gate) {
  const std::size_t rings = rings_from(sweep, gate);
  if (rings == 0) return splat(NAN);
  const Floats value = load(sweep.measured[ray] + gate, rings, NAN);
  return abs(value) <= (unit == Unit::linear ? kLargestLinear : kLargestDb) ? value : splat(NAN);
}

template <int Write, class T>
UNBEAM_INLINE void prefetch(const Sweep& sweep, const T* array, std::size_t ray, std::size_t gate,
                            std::size_t rings) {
  const Buffer<Ray>& rays = sweep.grid->rays;
  if (ray + kRaysAhead >= rays.size()) return;
  const T* first = array + rays[ray + kRaysAhead].index * sweep.measured.columns + gate;
  for (std::size_t ring = 0; ring < rings; ring += sizeof(Row) / sizeof(T)) {
    __builtin_prefetch(first + ring, Write, kToSecondCache);
  }
  __builtin_prefetch(first + rings - 1, Write, kToSecondCache);
}

// How many of a bundle's rings the sweep has.
std::size_t rings_in(const Sweep& sweep, const Bundle& bundle) {
  const std::size_t rest = rings_from(sweep, bundle.first.index * kStripRings);
  return rest < bundle.strips * kStripRings ? rest : bundle.strips * kStripRings;
}

UNBEAM_INLINE Floats convert(Floats value, Unit unit) {
  return unit == Unit::power_of_db ? from_db(value) : value;
}

Floats mean_of_rays(const Sweep& sweep, Unit unit, const Node& node, std::size_t gate) {
  Floats total{};
  Floats count{};
  for (std::size_t ray = node.first_ray; ray < node.first_ray + node.rays; ++ray) {
    const Floats value = convert(read(sweep, unit, sweep.grid->rays[ray].index, gate), unit);
    total += is_nan(value) ? Floats{} : value;
    count += is_nan(value) ? Floats{} : splat(1.0F);
  }
  return total / count;
}

void slide_to_nodes(const Grid& grid, Row* rows) {
  for (std::size_t ring = 0; ring < kStripRings; ring += kLanes) {
    Floats previous{};
    for (std::size_t index = 0; index < grid.nodes.size(); ++index) {
      const Node& node = grid.nodes[index];
      if (node.rays == 0) continue;
      const Floats value = load(rows[index].rings + ring);
      const Floats rise =
          load(rows[index + node.ahead].rings + ring) - (node.behind > 0 ? previous : value);
      store(rows[index].rings + ring, is_nan(rise) ? value : value - rise * node.slide);
      previous = value;
    }
  }
}

void fill_margins(const Grid& grid, const Strip& strip) {
  Row empty{};
  for (float& ring : empty.rings) ring = INFINITY;
  const std::size_t nodes = grid.nodes.size();
  for (std::size_t row = strip.margin; row-- > 0;) {
    strip.rows[row] = grid.circle ? strip.rows[row + nodes] : empty;
  }
  for (std::size_t row = strip.margin + nodes; row < strip.count; ++row) {
    strip.rows[row] = grid.circle ? strip.rows[row - nodes] : empty;
  }
}

// The parabola through three rows, at a ray.
UNBEAM_INLINE Floats interpolate(const Strip& strip, const Ray& ray, std::size_t ring) {
  const std::size_t row = strip.margin + ray.node;
  const std::size_t middle = row == 0 ? 1 : row + 1 == strip.count ? row - 1 : row;
  const float offset = ray.offset + (static_cast<float>(row) - static_cast<float>(middle));
  const Floats centre = load(strip.rows[middle].rings + ring);
  const Floats behind = load(strip.rows[middle - 1].rings + ring) - centre;
  const Floats ahead = load(strip.rows[middle + 1].rings + ring) - centre;
  return centre + (ahead - behind + (ahead + behind) * offset) * (offset / 2);
}

}  // namespace

template <>
bool gather<kIsa>(const Sweep& given, Unit unit, const Bundle& target) {
  const Sweep sweep = given;
  const Bundle bundle = target;
  const Grid& grid = *sweep.grid;
  const std::size_t gate = bundle.first.index * kStripRings;
  const std::size_t rings = rings_in(sweep, bundle);
  Mask missing{};
  for (std::size_t index = 0; index < grid.nodes.size(); ++index) {
    const Node node = grid.nodes[index];
    const std::size_t ray = grid.rays[node.first_ray].index;
    prefetch<0>(sweep, sweep.measured.data, node.first_ray, gate, rings);
    for (std::size_t ring = 0; ring < bundle.strips * kStripRings; ring += kLanes) {
      Floats value = splat(INFINITY);
      if (node.rays == 1) {
        value = convert(read(sweep, unit, ray, gate + ring), unit);
      } else if (node.rays > 1) {
        value = mean_of_rays(sweep, unit, node, gate + ring);
      }
      missing |= is_nan(value);
      Row& row = bundle[ring / kStripRings].rows[bundle.first.margin + index];
      store(row.rings + ring % kStripRings, value);
    }
  }
  for (std::size_t strip = 0; strip < bundle.strips; ++strip) {
    if (!grid.even) slide_to_nodes(grid, bundle[strip].rows + bundle.first.margin);
    fill_margins(grid, bundle[strip]);
  }
  // A mean may hide a missing ray.
  return any(missing) || grid.occupied != grid.nodes.size() || grid.occupied != grid.rays.size();
}

template <>
void fill_holes<kIsa>(const Strip& strip, Row* distance) {
  Row* const rows = strip.rows;
  const std::size_t count = strip.count;
  for (std::size_t ring = 0; ring < kStripRings; ring += kLanes) {
    // Upward, holes take the value before them, and `distance` how far back that was: negated for
    // a gate without echo.
    Floats held{};
    Floats since = splat(kFar);
    for (std::size_t row = 0; row < count; ++row) {
      const Floats value = load(rows[row].rings + ring);
      held = is_finite(value) ? value : held;
      since = is_finite(value) ? Floats{} : since + 1.0F;
      store(rows[row].rings + ring, held);
      store(distance[row].rings + ring, is_nan(value) ? -since : since);
    }
    Floats until = splat(kFar);
    Floats to_no_echo = splat(kFar);
    for (std::size_t row = count; row-- > 0;) {
      const Floats marked = load(distance[row].rings + ring);
      const Floats value = load(rows[row].rings + ring);
      held = marked == 0.0F ? value : held;
      until = marked == 0.0F ? Floats{} : until + 1.0F;
      to_no_echo = marked < 0.0F ? Floats{} : to_no_echo + 1.0F;
      store(distance[row].rings + ring, to_no_echo);
      if (all(marked == 0.0F)) continue;
      const Floats share = 1.0F / max(abs(marked) + until, splat(1.0F));
      const Floats line = value * (until * share) + held * (abs(marked) * share);
      store(rows[row].rings + ring, marked == 0.0F ? value : abs(marked) < kFar ? line : held);
    }
    for (std::size_t row = 0; row < count; ++row) {
      const Floats ahead = load(distance[row].rings + ring);
      to_no_echo = ahead == 0.0F ? Floats{} : (row == 0 ? splat(kFar) : to_no_echo + 1.0F);
      store(distance[row].rings + ring, min(ahead, to_no_echo));
    }
  }
}

template <>
void scatter<kIsa>(const Sweep& given, Unit unit, const Bundle& solved, const Row* distance) {
  const Sweep sweep = given;
  const Bundle bundle = solved;
  const Grid& grid = *sweep.grid;
  const std::size_t gate = bundle.first.index * kStripRings;
  const std::size_t rings = rings_in(sweep, bundle);
  const bool even = grid.even;
  const float reach = static_cast<float>(grid.beamwidth) + 0.01F;
  for (std::size_t order = 0; order < grid.rays.size(); ++order) {
    const Ray ray = grid.rays[order];
    const std::size_t row = bundle.first.margin + ray.node;
    if (distance != nullptr) prefetch<0>(sweep, sweep.measured.data, order, gate, rings);
    prefetch<1>(sweep, sweep.values, order, gate, rings);
    prefetch<1>(sweep, sweep.flag, order, gate, rings);
    for (std::size_t ring = 0; ring < rings; ring += kLanes) {
      const std::size_t strip = ring / kStripRings;
      const std::size_t lane = ring % kStripRings;
      Floats value =
          even ? load(bundle[strip].rows[row].rings + lane) : interpolate(bundle[strip], ray, lane);
      if (unit == Unit::power_of_db) value = to_db(value);
      Ints flag = splat(std::int32_t{ray.flag});
      if (distance != nullptr || !all(is_finite(value))) {
        const Floats measured = read(sweep, unit, ray.index, gate + ring);
        if (distance != nullptr) {
          flag |= (load(distance[strip * bundle.stride + row].rings + lane) < reach) & kNearMissing;
        }
        flag |= ~is_finite(value) & kKept;
        flag = is_nan(measured) ? splat(std::int32_t{UNBEAM_DECONVOLUTION_MISSING}) : flag;
        value = (is_finite(value) & ~is_nan(measured)) != 0 ? value : measured;
      }
      const std::size_t at = ray.index * sweep.measured.columns + gate + ring;
      store(sweep.values + at, value, rings - ring);
      store_bytes(sweep.flag + at, flag, rings - ring);
    }
  }
}

}  // namespace unbeam::deconvolution
