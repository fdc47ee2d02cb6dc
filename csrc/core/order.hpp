// Order statistics, compiled once so that vector code can call them (see simd.hpp).
// They reorder their input, which must hold no NaN.
#pragma once

#include <cstddef>

namespace unbeam {

void sort(float* values, std::size_t count);

// Interpolates linearly, as numpy.quantile does. NaN for no values.
float quantile(float* values, std::size_t count, double fraction);

inline float median(float* values, std::size_t count) { return quantile(values, count, 0.5); }

}  // namespace unbeam
