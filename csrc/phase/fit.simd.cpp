// Fits a rising phase whose slope is a wandering factor times the KDP typical of the reflectivity.
#include "core/transpose.hpp"
#include "core/vector_math.hpp"
#include "phase/block.hpp"
#include "phase/wrap.hpp"

namespace unbeam::phase {
namespace {

using namespace simd;

constexpr float kSlope = 0.072F * 2.30258509F;  // of ln(KDP) against dBZ
constexpr float kFirstTrust = 0.6F;

struct Estimate {
  Floats level;
  Floats factor;
  Floats more_trust;  // in the detail of the reflectivity: from the first pass only
};

// Rows of the sweep that will soon be needed. The filter waits on its divisions, so it has time to
// fetch them.
struct Upcoming {
  const float* first;
  const float* second;

  UNBEAM_INLINE void fetch(std::size_t gate) const {
    prefetch(first + gate * kLanes);
    prefetch(second + gate * kLanes);
  }
};

UNBEAM_INLINE Floats bridged(const Block& block, std::size_t gate) {
  return min(block.gap[gate], splat(block.longest_bridge_km));
}

UNBEAM_INLINE Floats first_wander(const Block& block, std::size_t gate) {
  return 0.2F * bridged(block, gate);
}

// The outward half of a Kalman smoother. The first pass learns the size of the factor, and
// regresses its innovations on those that the reflectivity's detail alone would have caused. The
// second leaves the typical KDP in `broad`.
template <bool First>
Estimate filter(const Block block, Floats start_variance, Floats trust, Upcoming upcoming) {
  Floats level{};
  Floats factor = splat(1.0F);
  Floats p00 = start_variance;
  Floats p01{};
  Floats p11 = splat(4.0F);
  Floats previous{};
  Floats echo{};
  Floats echo_factor{};
  Floats product{};
  Floats square{};
  // A loop of its own keeps the exponential out of the long chain below.
  for (std::size_t gate = 0; gate < block.gates; ++gate) {
    const Floats z = block.broad[gate] + trust * block.dbz[gate];
    const Floats typical = 0.38F * exp2((z - 40.0F) * (kSlope / kLn2)) + 0.02F;
    block.gain[gate] = (typical + previous) * bridged(block, gate);
    previous = is_nan(block.phase[gate]) ? previous : typical;
    if constexpr (!First) block.broad[gate] = typical;
  }
  for (std::size_t gate = 0; gate < block.gates; ++gate) {
    upcoming.fetch(gate);
    const Floats m = block.gain[gate];
    const Floats variance = block.variance[gate];
    p11 += First ? first_wander(block, gate) : block.wander[gate];
    const Floats before = p00 + block.jump[gate] + m * p01;
    p01 += m * p11;
    p00 = before + m * p01;
    const Floats precision = 1.0F / (p00 + variance);
    const Floats k0 = p00 * precision;
    const Floats k1 = p01 * precision;
    level += m * factor;
    const Floats surprise = where(variance < INFINITY, block.phase[gate] - level);
    const Floats pull = surprise * precision;
    if constexpr (First) {
      echo += m * (echo_factor + max(factor, Floats{}) * kSlope * block.dbz[gate]);
      product += echo * pull;
      square += echo * echo * precision;
      echo_factor -= k1 * echo;
      echo -= k0 * echo;
    }
    level += k0 * surprise;
    factor += k1 * surprise;
    p11 -= p01 * p01 * precision;
    p01 -= p00 * p01 * precision;
    p00 -= p00 * p00 * precision;
    block.k0[gate] = k0;
    block.k1[gate] = k1;
    block.pull[gate] = pull;
  }
  return {level, factor, product / (square + 1.0F)};
}

// The inward half, which gives visit(gate, level, factor) the smoothed values.
template <bool First, class Visit>
UNBEAM_INLINE void smooth(const Block& block, const Estimate& last, const Visit& visit) {
  Floats level = last.level;
  Floats factor = last.factor;
  Floats on_level{};
  Floats on_factor{};
  for (std::size_t gate = block.gates; gate-- > 0;) {
    const Floats m = block.gain[gate];
    const Floats wander = First ? first_wander(block, gate) : block.wander[gate];
    const Floats kept = (1.0F - block.k0[gate]) * on_level + block.pull[gate];
    on_level = kept - block.k1[gate] * on_factor;
    on_factor += m * on_level;
    visit(gate, level, factor);
    level -= m * factor + block.jump[gate] * on_level;
    factor -= wander * on_factor;
  }
}

// Leaves the propagation phase in `k0` and KDP in `k1`.
void fit_curve(const Block block, Floats start_variance, float window_km, Upcoming results, Upcoming next_block) {
  const Estimate rough = filter<true>(block, start_variance, splat(kFirstTrust), results);
  const float shortness = 9 / (window_km * window_km);
  const float freedom = 0.025F * shortness * shortness;
  smooth<true>(block, rough, [&](std::size_t gate, Floats /*level*/, Floats factor) {
    const Floats size = max(factor, Floats{}) + 0.2F;
    block.wander[gate] = freedom * bridged(block, gate) * size * size;
  });
  const Estimate last =
      filter<false>(block, start_variance, clamp(kFirstTrust + rough.more_trust, 0, 1.1F), next_block);

  // Bumps call for the envelope from below, and dips for the one from above.
  Floats* const lower = block.k0;
  Floats* const upper = block.k1;
  Floats lowest = splat(INFINITY);
  smooth<false>(block, last, [&](std::size_t gate, Floats level, Floats /*factor*/) {
    lower[gate] = lowest = min(lowest, level);
    upper[gate] = level;
  });
  Floats highest = splat(-INFINITY);
  Floats bumps{};
  Floats dips{};
  for (std::size_t gate = 0; gate < block.gates; ++gate) {
    const Floats level = upper[gate];
    const Floats weight = 1.0F / block.variance[gate];
    upper[gate] = highest = max(highest, level);
    bumps += weight * (level - lower[gate]);
    dips += weight * (highest - level);
  }
  const Floats share = bumps * bumps / (bumps * bumps + 16.0F * dips * dips + 1.0F);

  const Floats low_start = lower[0];
  const Floats high_start = upper[0];
  Floats rising{};
  Floats step{};
  Floats gain{};
  lower[block.gates] = lower[block.gates - 1];
  upper[block.gates] = upper[block.gates - 1];
  block.gap[block.gates] = block.gain[block.gates] = Floats{};
  for (std::size_t gate = 0; gate < block.gates; ++gate) {
    const std::size_t next = gate + 1;
    const Floats next_rising =
        (1.0F - share) * (lower[next] - low_start) + share * (upper[next] - high_start);
    const Mask joined = block.gap[next] <= block.longest_bridge_km;
    const Floats next_step = where(joined, next_rising - rising);
    const Floats next_gain = where(joined, block.gain[next]);
    const Floats kdp = block.broad[gate] * (step + next_step) / max(gain + next_gain, splat(1e-9F));
    block.k0[gate] = rising;
    block.k1[gate] = is_nan(block.phase[gate]) ? splat(NAN) : kdp;
    rising = next_rising;
    step = next_step;
    gain = next_gain;
  }
}

Block lay_out(const Fit& fit, std::size_t gates, float* scratch) {
  const auto array = [&](std::size_t index) {
    return reinterpret_cast<Floats*>(scratch) + index * (fit.dbz.columns + 4) + 2;
  };
  const float bridge = (std::floor(1 / fit.step_km + 0.25F) + 1.5F) * fit.step_km;
  return {gates,    fit.step_km, bridge,   array(0), array(1), array(2), array(3),
          array(4), array(5),    array(6), array(7), array(8), array(9), array(10)};
}

}  // namespace

template <>
std::size_t block_rays<kIsa>() {
  return kLanes;
}

template <>
void fit_block<kIsa>(const Fit& fit, std::size_t first_ray, float* scratch) {
  const View<const float> dbz = fit.dbz.block(first_ray, kLanes);
  const std::size_t gates = dbz.columns;
  const auto rows = [&](float* field) {
    return View<float>{field + first_ray * gates, dbz.rows, gates};
  };
  const View<float> unfolded = rows(fit.output.unfolded);
  Ray* rays = fit.rays + first_ray;

  std::size_t end = 1;
  Floats start = splat(fit.offset);
  for (std::size_t lane = 0; lane < dbz.rows; ++lane) {
    end = rays[lane].end > end ? rays[lane].end : end;
    start[lane] = rays[lane].start;
  }
  start = where(~is_nan(start), wrap(start - fit.offset, fit.fold));

  const Block block = lay_out(fit, end, scratch);
  rows_to_lanes({unfolded.data, dbz.rows, gates}, block.phase, NAN);
  rows_to_lanes(dbz, block.dbz, NAN);
  unfold(block, fit, rays, dbz.rows);
  const View<float> phidp = rows(fit.output.phidp);
  const View<float> kdp = rows(fit.output.kdp);
  const std::size_t onward = first_ray + 2 * kLanes <= fit.dbz.rows ? kLanes : 0;
  fit_curve(block, fit.offset_spread * fit.offset_spread + start * start + 1.0F, fit.window_km,
            {phidp.data, kdp.data}, {unfolded[onward], dbz[onward]});
  for (std::size_t gate = end; gate < gates; ++gate) {
    block.k0[gate] = block.k0[end - 1];
    block.k1[gate] = splat(NAN);
  }

  lanes_to_rows(block.phase, unfolded);
  lanes_to_rows(block.k0, phidp);
  lanes_to_rows(block.k1, kdp);
  for (std::size_t ray = 0; ray < dbz.rows; ++ray) {
    std::uint8_t* valid = fit.output.valid + (first_ray + ray) * gates;
    const float* row = unfolded[ray];
    Mask seen{};
    for (std::size_t gate = 0; gate < gates; gate += kLanes) {
      const Mask known = ~is_nan(load(row + gate, gates - gate, NAN));
      store_bytes(valid + gate, known & 1, gates - gate);
      seen |= known;
    }
    if (any(seen)) continue;
    for (std::size_t gate = 0; gate < gates; ++gate) phidp[ray][gate] = NAN;
  }
}

}  // namespace unbeam::phase
