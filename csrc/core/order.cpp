#include "core/order.hpp"

#include <algorithm>
#include <cmath>

namespace unbeam {

void sort(float* values, std::size_t count) { std::sort(values, values + count); }

float quantile(float* values, std::size_t count, double fraction) {
  if (count == 0) return NAN;
  const double position = fraction * static_cast<double>(count - 1);
  const auto below = static_cast<std::size_t>(position);
  std::nth_element(values, values + below, values + count);
  const auto weight = static_cast<float>(position - static_cast<double>(below));
  if (weight == 0) return values[below];
  const float above = *std::min_element(values + below + 1, values + count);
  return values[below] + weight * (above - values[below]);
}

}  // namespace unbeam
