// From the sweeps that cross a row to its columns.
#include <algorithm>
#include <cmath>
#include <limits>

#include "flight/planes.hpp"

namespace unbeam::flight {
namespace {

constexpr float kMissing = std::numeric_limits<float>::quiet_NaN();
constexpr float kBridgedSweeps = 2.6F;
constexpr float kMergedSweeps = 0.25F;
constexpr float kMostBendDb = 2;

// Samples so close that their difference is mostly noise become one.
std::size_t merge(Sample* samples, std::size_t count, float closest) {
  std::size_t kept = 0;
  for (std::size_t first = 0, next = 0; first < count; first = next) {
    double x = 0;
    double slope = 0;
    double dbz = 0;
    double echoes = 0;
    do {
      x += samples[next].x;
      slope += samples[next].slope;
      if (!std::isnan(samples[next].dbz)) {
        dbz += samples[next].dbz;
        ++echoes;
      }
      ++next;
    } while (next < count && samples[next].x - samples[first].x < closest);
    const auto merged = double(next - first);
    samples[kept++] = {float(x / merged), float(slope / merged),
                       echoes > 0 ? float(dbz / echoes) : kMissing};
  }
  return kept;
}

// Differences between neighbouring samples. They are NaN across a gap, or without echo.
class Differences {
 public:
  Differences(const Sample* samples, std::size_t count, float widest)
      : samples_(samples), count_(static_cast<std::ptrdiff_t>(count)), widest_(widest) {}

  float gradient(std::ptrdiff_t from) const {
    if (from < 0 || from + 1 >= count_) return kMissing;
    const float width = samples_[from + 1].x - samples_[from].x;
    return width <= widest_ ? (samples_[from + 1].dbz - samples_[from].dbz) / width : kMissing;
  }

  float curvature(std::ptrdiff_t middle) const {
    const float change = gradient(middle) - gradient(middle - 1);
    return std::isnan(change) ? change : change / (samples_[middle + 1].x - samples_[middle - 1].x);
  }

  // Between two samples: a blend of the parabolas through them and their neighbours.
  float interpolate(std::ptrdiff_t from, float x) const {
    const float share = (x - samples_[from].x) / (samples_[from + 1].x - samples_[from].x);
    const float behind = curvature(from);
    const float ahead = curvature(from + 1);
    const float blend = behind + share * (ahead - behind);
    return parabola(from, x, std::isnan(blend) ? std::fmax(behind, ahead) : blend);
  }

  // Past the last sample of an echo, which may fade there but not grow.
  float extrapolate(std::ptrdiff_t last, float x) const {
    const bool forwards = x > samples_[last].x;
    const std::ptrdiff_t from = forwards ? last - 1 : last;
    if (std::isnan(gradient(from))) return samples_[last].dbz;
    return std::min(samples_[last].dbz, parabola(from, x, curvature(forwards ? from : from + 1)));
  }

 private:
  float parabola(std::ptrdiff_t from, float x, float curvature) const {
    const float past = x - samples_[from].x;
    const float bend = curvature * past * (x - samples_[from + 1].x);
    return samples_[from].dbz + past * gradient(from) +
           (std::isnan(bend) ? 0 : std::clamp(bend, -kMostBendDb, kMostBendDb));
  }

  const Sample* samples_;
  std::ptrdiff_t count_;
  float widest_;
};

}  // namespace

void fill_row(const unbeam_flight_params& params, Sample* samples, std::size_t count,
              std::size_t columns, float* dbz, float* slope) {
  std::fill_n(dbz, columns, kMissing);
  std::fill_n(slope, columns, kMissing);
  std::sort(samples, samples + count, [](const Sample& a, const Sample& b) { return a.x < b.x; });
  const auto spacing = static_cast<float>(params.sweep_spacing_m);
  count = merge(samples, count, kMergedSweeps * spacing);
  if (count < 2) return;
  const Differences differences(samples, count, kBridgedSweeps * spacing);
  std::ptrdiff_t from = 0;
  for (std::size_t column = 0; column < columns; ++column) {
    const auto x = static_cast<float>(double(column) * params.dx_m);
    if (x < samples[0].x) continue;
    if (x >= samples[count - 1].x) break;
    while (x >= samples[from + 1].x) ++from;
    const Sample& behind = samples[from];
    const Sample& ahead = samples[from + 1];
    if (ahead.x - behind.x > kBridgedSweeps * spacing) continue;
    const float share = (x - behind.x) / (ahead.x - behind.x);
    slope[column] = behind.slope + share * (ahead.slope - behind.slope);
    dbz[column] = std::isnan(behind.dbz + ahead.dbz)
                      ? differences.extrapolate(share < 0.5F ? from : from + 1, x)
                      : differences.interpolate(from, x);
  }
}

}  // namespace unbeam::flight
