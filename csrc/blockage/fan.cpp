// Puts rays in clockwise order and merges those that repeat a direction.
#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>

#include "blockage/sweep.hpp"
#include "core/order.hpp"

namespace unbeam::blockage {
namespace {

constexpr double kLeastSpacing = 0.02;

double bearing(double azimuth) {
  const double turned = std::fmod(azimuth, 360.0);
  return turned < 0 ? std::fmod(turned + 360, 360.0) : turned;
}

// Ties go by content, so that the order of the input never matters.
bool tells_more(const Sweep& sweep, std::size_t ray, std::size_t other) {
  const std::size_t gates = sweep.grid.gates;
  const auto valid = [&](std::size_t which) {
    const float* phase = sweep.input.unfolded + which * gates;
    return std::count_if(phase, phase + gates, [](float value) { return std::isfinite(value); });
  };
  const auto lead = valid(ray) - valid(other);
  if (lead != 0) return lead > 0;
  const double turn = bearing(sweep.input.azimuth[ray]) - bearing(sweep.input.azimuth[other]);
  if (turn != 0) return turn < 0;
  const float* dbz = sweep.input.dbz;
  return std::memcmp(dbz + ray * gates, dbz + other * gates, gates * sizeof(float)) < 0;
}

}  // namespace

void arrange(Sweep& sweep, float* scratch) {
  Fan& fan = sweep.fan;
  const std::size_t rays = sweep.grid.rays;
  double* angle = fan.azimuth;
  std::transform(sweep.input.azimuth, sweep.input.azimuth + rays, angle, bearing);
  std::iota(fan.ray, fan.ray + rays, 0U);
  std::sort(fan.ray, fan.ray + rays, [&](auto a, auto b) { return angle[a] < angle[b]; });
  std::sort(angle, angle + rays);

  std::size_t gaps = 0;
  for (std::size_t i = 1; i < rays; ++i) {
    const double gap = angle[i] - angle[i - 1];
    if (gap >= kLeastSpacing) scratch[gaps++] = static_cast<float>(gap);
  }
  // Above the median, since a second turn of the antenna makes half of the gaps tiny.
  fan.spacing = gaps > 0 ? quantile(scratch, gaps, 0.6) : 1.0;

  const double same = fan.spacing / 4;
  double opened = 0;
  fan.spokes = 0;
  for (std::size_t i = 0; i < rays; ++i) {
    const std::uint32_t ray = fan.ray[i];
    const bool fresh = i == 0 || (angle[i] - opened >= same && angle[0] + 360 - angle[i] >= same);
    if (fresh) opened = angle[i];
    const std::size_t spoke = fresh ? fan.spokes++ : angle[i] - opened < same ? fan.spokes - 1 : 0;
    fan.spoke[ray] = static_cast<std::uint32_t>(spoke);
    if (fresh) angle[spoke] = opened;
    if (fresh || tells_more(sweep, ray, fan.ray[spoke])) fan.ray[spoke] = ray;
  }
  for (std::size_t i = 0; i < fan.spokes; ++i) {
    const double next = i + 1 < fan.spokes ? angle[i + 1] : angle[0] + 360;
    fan.gap[i] = static_cast<float>(next - angle[i]);
  }
}

}  // namespace unbeam::blockage
