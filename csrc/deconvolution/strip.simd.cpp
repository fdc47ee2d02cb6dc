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

// NaN where missing, and beyond the last of the `rings`.
UNBEAM_INLINE Floats read(const float* first, std::size_t rings, std::size_t ring, Unit unit) {
  if (ring >= rings) return splat(NAN);
  const Floats value = load(first + ring, rings - ring, NAN);
  return abs(value) <= (unit == Unit::linear ? kLargestLinear : kLargestDb) ? value : splat(NAN);
}

template <int Write, class T>
UNBEAM_INLINE void prefetch(const T* first, std::size_t rings) {
  for (std::size_t ring = 0; ring < rings; ring += sizeof(Row) / sizeof(T)) {
    __builtin_prefetch(first + ring, Write, kToSecondCache);
  }
  __builtin_prefetch(first + rings - 1, Write, kToSecondCache);
}

UNBEAM_INLINE const Ray& ray_ahead(const Grid& grid, std::size_t order) {
  return grid.rays[order + kRaysAhead < grid.rays.size() ? order + kRaysAhead : order];
}

// Calls body(bundle, unit, how many of the bundle's rings the sweep has). Most of a sweep is whole
// bundles of powers, and for those the three are constants, so that loops unroll and branches go.
template <class Body>
UNBEAM_INLINE void specialise(const Sweep& sweep, const Bundle& bundle, Unit unit,
                              const Body& body) {
  constexpr std::size_t kWhole = kBundledStrips * kStripRings;
  const std::size_t rest = rings_from(sweep, bundle.first.index * kStripRings);
  if (bundle.strips == kBundledStrips && rest >= kWhole && unit == Unit::power_of_db) {
    body(Bundle{bundle.first, kBundledStrips, bundle.stride}, Unit::power_of_db, kWhole);
  } else {
    body(bundle, unit, rest < bundle.strips * kStripRings ? rest : bundle.strips * kStripRings);
  }
}

UNBEAM_INLINE Floats convert(Floats value, Unit unit) {
  return unit == Unit::power_of_db ? from_db(value) : value;
}

Floats mean_of_rays(const Sweep& sweep, Unit unit, const Node& node, std::size_t gate) {
  Floats total{};
  Floats count{};
  for (std::size_t ray = node.first_ray; ray < node.first_ray + node.rays; ++ray) {
    const float* measured = sweep.measured[sweep.grid->rays[ray].index];
    const Floats value = convert(read(measured, sweep.measured.columns, gate, unit), unit);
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

// Tells whether a gate is missing.
UNBEAM_INLINE bool read_nodes(const Sweep sweep, const Bundle bundle, Unit unit,
                              std::size_t rings) {
  const Grid& grid = *sweep.grid;
  const std::size_t gate = bundle.first.index * kStripRings;
  Floats total{};
  for (std::size_t index = 0; index < grid.nodes.size(); ++index) {
    const Node node = grid.nodes[index];
    const float* measured = sweep.measured[grid.rays[node.first_ray].index] + gate;
    prefetch<0>(sweep.measured[ray_ahead(grid, node.first_ray).index] + gate, rings);
#pragma GCC unroll 4
    for (std::size_t ring = 0; ring < bundle.strips * kStripRings; ring += kLanes) {
      Floats value = splat(INFINITY);
      if (__builtin_expect(node.rays == 1, 1)) {
        value = convert(read(measured, rings, ring, unit), unit);
      } else if (node.rays > 1) {
        value = mean_of_rays(sweep, unit, node, gate + ring);
      }
      total += value;
      Row& row = bundle[ring / kStripRings].rows[bundle.first.margin + index];
      store(row.rings + ring % kStripRings, value);
    }
  }
  return any(is_nan(total));
}

// Whether a row holds a power that has no dB, so that the measured value will be needed.
UNBEAM_INLINE bool falls_to_zero(const Bundle& bundle, std::size_t row) {
  Floats least = splat(1.0F);
#pragma GCC unroll 4
  for (std::size_t ring = 0; ring < bundle.strips * kStripRings; ring += kLanes) {
    least = min(least, load(bundle[ring / kStripRings].rows[row].rings + ring % kStripRings));
  }
  return any(least <= 0.0F);
}

UNBEAM_INLINE void write_rays(const Sweep sweep, const Bundle bundle, Unit unit, std::size_t rings,
                              const Row* distance) {
  const Grid& grid = *sweep.grid;
  const std::size_t gate = bundle.first.index * kStripRings;
  const bool even = grid.even;
  const float reach = static_cast<float>(grid.beamwidth) + 0.01F;
  for (std::size_t order = 0; order < grid.rays.size(); ++order) {
    const Ray ahead = ray_ahead(grid, order);
    const std::size_t soon = ahead.index * sweep.measured.columns + gate;
    prefetch<1>(sweep.values + soon, rings);
    prefetch<1>(sweep.flag + soon, rings);
    if (distance != nullptr ||
        (unit == Unit::power_of_db && falls_to_zero(bundle, bundle.first.margin + ahead.node))) {
      prefetch<0>(sweep.measured.data + soon, rings);
    }
    const Ray ray = grid.rays[order];
    const std::size_t row = bundle.first.margin + ray.node;
    const std::size_t at = ray.index * sweep.measured.columns + gate;
#pragma GCC unroll 4
    for (std::size_t ring = 0; ring < rings; ring += kLanes) {
      const std::size_t strip = ring / kStripRings;
      const std::size_t lane = ring % kStripRings;
      Floats value =
          even ? load(bundle[strip].rows[row].rings + lane) : interpolate(bundle[strip], ray, lane);
      const Mask usable =
          unit == Unit::power_of_db ? (value >= 0x1p-126F) & (value < INFINITY) : is_finite(value);
      if (unit == Unit::power_of_db) value = log2_positive(value) * kDbPerLog2;
      Ints flag = splat(std::int32_t{ray.flag});
      if (distance != nullptr || !all(usable)) {
        const Floats measured = read(sweep.measured.data + at, rings, ring, unit);
        if (distance != nullptr) {
          flag |= (load(distance[strip * bundle.stride + row].rings + lane) < reach) & kNearMissing;
        }
        flag |= ~usable & kKept;
        flag = is_nan(measured) ? splat(std::int32_t{UNBEAM_DECONVOLUTION_MISSING}) : flag;
        value = (usable & ~is_nan(measured)) != 0 ? value : measured;
      }
      store(sweep.values + at + ring, value, rings - ring);
      store_bytes(sweep.flag + at + ring, flag, rings - ring);
    }
  }
}

}  // namespace

template <>
bool gather<kIsa>(const Sweep& sweep, Unit unit, const Bundle& bundle) {
  const Grid& grid = *sweep.grid;
  bool missing = false;
  specialise(sweep, bundle, unit, [&](auto... known) __attribute__((always_inline)) {
    missing = read_nodes(sweep, known...);
  });
  for (std::size_t strip = 0; strip < bundle.strips; ++strip) {
    if (!grid.even) slide_to_nodes(grid, bundle[strip].rows + bundle.first.margin);
    fill_margins(grid, bundle[strip]);
  }
  // A mean may hide a missing ray.
  return missing || grid.occupied != grid.nodes.size() || grid.occupied != grid.rays.size();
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
void scatter<kIsa>(const Sweep& sweep, Unit unit, const Bundle& bundle, const Row* distance) {
  specialise(sweep, bundle, unit, [&](auto... known) __attribute__((always_inline)) {
    write_rays(sweep, known..., distance);
  });
}

}  // namespace unbeam::deconvolution
