#include "unbeam/radar.h"

#include <algorithm>
#include <cmath>

#include "core/api.hpp"
#include "filling/constants.hpp"

namespace unbeam::filling {
namespace {

constexpr double kPi = 180 * kRadiansPerDegree;
constexpr double kSqrt2 = 1.4142135623730951;
constexpr double kLightSpeed = 299792458;
constexpr double kWaterDielectricFactor = 0.93;
constexpr double kMm6PerM6 = 1e18;

// The points at one slant range from a radar.
struct Arc {
  double range;
  double altitude;
  double earth_radius;

  bool valid() const {
    return non_negative(range) && positive(earth_radius) && positive(earth_radius + altitude);
  }

  double height(double elevation) const {
    const double centre = earth_radius + altitude;
    const double gain = range * (range + 2 * centre * std::sin(elevation));
    return altitude + gain / (centre + std::sqrt(centre * centre + gain));
  }

  // Straight up or down for a height that the arc does not reach.
  double elevation(double height) const {
    const double rise = (height - altitude) * (2 * earth_radius + height + altitude);
    const double sine = (rise - range * range) / (2 * (earth_radius + altitude) * range);
    return std::asin(std::clamp(sine, -1.0, 1.0));
  }

  // Beyond the horizon, the lowest point in view is on the ray that grazes the ground.
  double lowest_elevation(double ground) const {
    const double horizon = std::sqrt((altitude - ground) * (2 * earth_radius + altitude + ground));
    return range < horizon ? elevation(ground) : -std::asin(horizon / (earth_radius + altitude));
  }
};

// Of a standard normal variable, without cancellation in either tail.
double probability_between(double low, double high) {
  const double side = low + high < 0 ? -1 / kSqrt2 : 1 / kSqrt2;
  return low < high ? std::abs(std::erfc(side * low) - std::erfc(side * high)) / 2 : 0;
}

double box_share(const Arc& arc, double elevation, double width, double base, double top) {
  const double centre = arc.height(elevation);
  const double half = arc.range * width / 2;
  const double inside = std::min(top - centre, half) - std::max(base - centre, -half);
  return std::max(inside, 0.0) / (2 * half);
}

double gaussian_share(const Arc& arc, double elevation, double width, double base, double top,
                      double ground) {
  const double sigma = width * kSigmaPerWidth;
  const double low = std::max(arc.elevation(base), arc.lowest_elevation(ground));
  const double high = arc.elevation(top);
  // A beam that points straight up or down goes on past the vertical, still inside the layer.
  const double from = low <= -kPi / 2 ? -kPi - high : low;
  const double to = high >= kPi / 2 ? kPi - low : high;
  return low < high ? probability_between((from - elevation) / sigma, (to - elevation) / sigma) : 0;
}

}  // namespace
}  // namespace unbeam::filling

using namespace unbeam;
using namespace unbeam::filling;

double unbeam_radar_constant(double wavelength, double peak_power, double gain_db,
                             double pulse_width, double horizontal_beamwidth,
                             double vertical_beamwidth, int pattern) {
  if (!positive(wavelength) || !positive(peak_power) || !std::isfinite(gain_db) ||
      !positive(pulse_width) || !valid_beamwidth(horizontal_beamwidth) ||
      !valid_beamwidth(vertical_beamwidth) || !known_pattern(pattern)) {
    return NAN;
  }
  const double solid_angle =
      horizontal_beamwidth * vertical_beamwidth * kRadiansPerDegree * kRadiansPerDegree;
  const double shape = pattern == UNBEAM_PATTERN_BOX ? 1 : 2 * std::log(2.0);
  const double constant = peak_power * kPi * kPi * kPi * kLightSpeed * pulse_width * solid_angle *
                          kWaterDielectricFactor /
                          (512 * shape * wavelength * wavelength * kMm6PerM6);
  return 10 * std::log10(constant) + 2 * gain_db;
}

double unbeam_reflectivity(double power, double range, double constant_db, double filling) {
  if (!positive(power) || !positive(range) || !std::isfinite(constant_db) || !positive(filling) ||
      filling > 1) {
    return NAN;
  }
  return 10 * std::log10(power * range * range / filling) - constant_db;
}

double unbeam_received_power(double dbz, double range, double constant_db, double filling) {
  if (!std::isfinite(dbz + constant_db) || !positive(range) || !within(filling, 0, 1)) return NAN;
  return filling * std::pow(10.0, (dbz + constant_db) / 10) / (range * range);
}

double unbeam_beam_height(double range, double elevation, double altitude, double earth_radius) {
  const Arc arc{range, altitude, earth_radius};
  return arc.valid() ? arc.height(elevation * kRadiansPerDegree) : NAN;
}

double unbeam_filling_vertical(double range, double elevation, double altitude, double beamwidth,
                               double base, double top, double ground, double earth_radius,
                               int pattern) {
  const Arc arc{range, altitude, earth_radius};
  if (!arc.valid() || !std::isfinite(elevation) || !valid_beamwidth(beamwidth) ||
      !within(top, base, INFINITY) || !positive(earth_radius + ground) || !known_pattern(pattern)) {
    return NAN;
  }
  ground = std::min(ground, altitude);
  base = std::max(base, ground);
  if (top <= base) return 0;
  if (range == 0) return within(altitude, base, top) ? 1 : 0;
  // An RHI may run on past the zenith.
  const double angle = std::asin(std::sin(elevation * kRadiansPerDegree));
  const double width = beamwidth * kRadiansPerDegree;
  return pattern == UNBEAM_PATTERN_BOX ? box_share(arc, angle, width, base, top)
                                       : gaussian_share(arc, angle, width, base, top, ground);
}

double unbeam_filling_horizontal(double range, double beamwidth, double width, int pattern) {
  if (!non_negative(range) || !valid_beamwidth(beamwidth) || !within(width, 0, INFINITY) ||
      !known_pattern(pattern)) {
    return NAN;
  }
  if (width == 0) return 0;
  const double widths = width / (range * beamwidth * kRadiansPerDegree);
  return pattern == UNBEAM_PATTERN_BOX ? std::min(widths, 1.0)
                                       : std::erf(widths / (2 * kSqrt2 * kSigmaPerWidth));
}
