// Exponentials, logarithms and angles of float vectors, good to a few parts in 1e7.
//
// NaN gives NaN. Subnormal numbers may count as zero. The polynomials are minimax fits.
#pragma once

#include "core/simd.hpp"

namespace unbeam::simd {
inline namespace UNBEAM_ISA_NAMESPACE {

constexpr float kPi = 3.14159265358979324F;
constexpr float kLn2 = 0.693147180559945309F;
constexpr float kLog2PerDb = 0.332192809488736235F;
constexpr float kDbPerLog2 = 3.01029995663981195F;

// constant + x * (higher[0] + x * (higher[1] + ...))
template <class... Higher>
UNBEAM_INLINE Floats polynomial([[maybe_unused]] Floats x, float constant, Higher... higher) {
  if constexpr (sizeof...(higher) == 0) {
    return splat(constant);
  } else {
    return polynomial(x, higher...) * x + constant;
  }
}

// Zero below about -126.5, and infinite above about 127.5.
UNBEAM_INLINE Floats exp2(Floats x) {
  const auto of_fraction = [](Floats fraction) {
    return polynomial(fraction, 1.0F, 0.693146978F, 0.240222421F, 0.0555073374F, 0.00967151266F,
                      0.00132647269F);
  };
#ifdef UNBEAM_TARGET_AVX512
  // reduce gives 0 for an infinity, and scalef then gives the right limit.
  const Floats fraction = _mm512_reduce_ps(x, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
  return _mm512_scalef_ps(of_fraction(fraction), x - fraction);
#else
  // Adding this rounds, and leaves the biased exponent in the lowest bits.
  constexpr float kShift = 0x1.8p23F + 127.0F;
  const Floats bounded = clamp(x, -127.0F, 128.0F);
  const Floats shifted = bounded + kShift;
  const auto scale = bit_cast<Floats>(bit_cast<Unsigneds>(shifted) << 23U);
  return of_fraction(bounded - (shifted - kShift)) * scale;
#endif
}

// Only for positive, finite, normal x. Faster than log2, except on AVX-512 where they are the same.
UNBEAM_INLINE Floats log2_positive(Floats x) {
#ifdef UNBEAM_TARGET_AVX512
  const Floats mantissa = _mm512_getmant_ps(x, _MM_MANT_NORM_p75_1p5, _MM_MANT_SIGN_nan);
  const Floats exponent = Floats(_mm512_getexp_ps(x)) - Floats(_mm512_getexp_ps(mantissa));
#else
  constexpr std::uint32_t kThreeQuarters = 0x3F400000;
  const Unsigneds offset = bit_cast<Unsigneds>(x) - kThreeQuarters;
  const auto mantissa = bit_cast<Floats>((offset & 0x007FFFFFU) + kThreeQuarters);
  const Floats exponent = to_floats(bit_cast<Ints>(offset) >> 23);
#endif
  const Floats t = mantissa - 1.0F;
  return exponent + t * polynomial(t, 1.44269525F, -0.721350626F, 0.480846861F, -0.360338926F,
                                   0.290097612F, -0.250628179F, 0.203879628F, -0.0958822672F);
}

// Minus infinity at zero, and NaN below it.
UNBEAM_INLINE Floats log2(Floats x) {
#ifdef UNBEAM_TARGET_AVX512
  return log2_positive(x);
#else
  const Floats at_least_zero = x < INFINITY ? log2_positive(x) : x;
  return x < 0x1p-126F ? (x < 0.0F ? splat(NAN) : splat(-INFINITY)) : at_least_zero;
#endif
}

// The product rounds, so the relative error grows as |x| * 1e-7.
UNBEAM_INLINE Floats exp(Floats x) { return exp2(x * (1.0F / kLn2)); }
UNBEAM_INLINE Floats log(Floats x) { return log2(x) * kLn2; }
UNBEAM_INLINE Floats from_db(Floats db) { return exp2(db * kLog2PerDb); }
UNBEAM_INLINE Floats to_db(Floats linear) { return log2(linear) * kDbPerLog2; }

// Radians. Zero at the origin, and NaN if both arguments are infinite.
UNBEAM_INLINE Floats atan2(Floats y, Floats x) {
  const Mask steep = abs(y) > abs(x);
  const Floats larger = steep ? abs(y) : abs(x);
  const Floats ratio = (steep ? abs(x) : abs(y)) / max(splat(0x1p-126F), larger);
  Floats angle =
      ratio * polynomial(ratio * ratio, 0.999999901F, -0.333319907F, 0.199697238F, -0.140194803F,
                         0.0991429107F, -0.0594863672F, 0.0242523841F, -0.00469327058F);
  angle = steep ? kPi / 2 - angle : angle;
  return copysign(x < 0.0F ? kPi - angle : angle, y);
}

}  // namespace UNBEAM_ISA_NAMESPACE
}  // namespace unbeam::simd
