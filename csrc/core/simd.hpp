// Vectors of the instruction set being compiled. Only for *.simd.cpp files and their own headers.
//
// The types are GCC and Clang vector extensions: they take the arithmetic, bit and comparison
// operators, mix with scalars, index as v[lane], and choose per lane with `mask ? a : b`.
//
// The linker keeps one copy of an inline function, and might keep the AVX-512 one for every caller.
// So vector code lives in an anonymous namespace or in `inline namespace UNBEAM_ISA_NAMESPACE`, and
// leaves std::sort and its like, which are too large to inline, to plain files.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <utility>

#include "core/isa.hpp"

#if defined(UNBEAM_TARGET_AVX512) || defined(UNBEAM_TARGET_AVX2)
#include <immintrin.h>
#elif defined(__x86_64__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#ifdef UNBEAM_TARGET_AVX512
#define UNBEAM_ISA_NAMESPACE avx512
#define UNBEAM_VECTOR_BYTES 64
#define UNBEAM_X86(name) _mm512_##name
#elif defined(UNBEAM_TARGET_AVX2)
#define UNBEAM_ISA_NAMESPACE avx2
#define UNBEAM_VECTOR_BYTES 32
#define UNBEAM_X86(name) _mm256_##name
#else
#define UNBEAM_ISA_NAMESPACE baseline
#define UNBEAM_VECTOR_BYTES 16
#ifdef __x86_64__
#define UNBEAM_X86(name) _mm_##name
#endif
#endif

#define UNBEAM_INLINE [[gnu::always_inline]] inline

namespace unbeam::simd {
inline namespace UNBEAM_ISA_NAMESPACE {

constexpr Isa kIsa = Isa::UNBEAM_ISA_NAMESPACE;
constexpr std::size_t kLanes = UNBEAM_VECTOR_BYTES / sizeof(float);
constexpr std::size_t kDoubleLanes = kLanes / 2;

using Floats [[gnu::vector_size(UNBEAM_VECTOR_BYTES)]] = float;
using Doubles [[gnu::vector_size(UNBEAM_VECTOR_BYTES)]] = double;
using Ints [[gnu::vector_size(UNBEAM_VECTOR_BYTES)]] = std::int32_t;
using Unsigneds [[gnu::vector_size(UNBEAM_VECTOR_BYTES)]] = std::uint32_t;
using HalfFloats [[gnu::vector_size(UNBEAM_VECTOR_BYTES / 2)]] = float;
using Bytes [[gnu::vector_size(kLanes)]] = std::uint8_t;
using Mask = Ints;  // what comparing Floats gives: -1 or 0 in each lane

template <class To, class From>
UNBEAM_INLINE To bit_cast(From from) {
  static_assert(sizeof(To) == sizeof(From));
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

UNBEAM_INLINE Floats splat(float value) { return value - Floats{}; }
UNBEAM_INLINE Doubles splat(double value) { return value - Doubles{}; }
UNBEAM_INLINE Ints splat(std::int32_t value) { return value - Ints{}; }
UNBEAM_INLINE Floats to_floats(Ints value) { return __builtin_convertvector(value, Floats); }

// Towards zero. The value must fit, and must not be NaN.
UNBEAM_INLINE Ints to_ints(Floats value) { return __builtin_convertvector(value, Ints); }

UNBEAM_INLINE Ints lane_index() {
  Ints index{};
  for (std::size_t lane = 0; lane < kLanes; ++lane) index[lane] = static_cast<std::int32_t>(lane);
  return index;
}

// Memory, at any alignment. The forms with a count touch min(count, kLanes) elements.

template <class Vector, class Element>
UNBEAM_INLINE Vector load_as(const Element* source) {
  Vector value;
  std::memcpy(&value, source, sizeof value);
  return value;
}

UNBEAM_INLINE Floats load(const float* source) { return load_as<Floats>(source); }
UNBEAM_INLINE Doubles load(const double* source) { return load_as<Doubles>(source); }
UNBEAM_INLINE Ints load(const std::int32_t* source) { return load_as<Ints>(source); }

// Starts to bring a line into the second-level cache. Any address is safe.
UNBEAM_INLINE void prefetch(const void* address) { __builtin_prefetch(address, 0, 2); }

// Stores go through these types, since after a memcpy the compiler must reload every variable.
using LooseFloats [[gnu::vector_size(UNBEAM_VECTOR_BYTES), gnu::aligned(4)]] = float;
using LooseDoubles [[gnu::vector_size(UNBEAM_VECTOR_BYTES), gnu::aligned(8)]] = double;
using LooseInts [[gnu::vector_size(UNBEAM_VECTOR_BYTES), gnu::aligned(4)]] = std::int32_t;

UNBEAM_INLINE void store(float* target, Floats value) {
  *reinterpret_cast<LooseFloats*>(target) = value;
}
UNBEAM_INLINE void store(double* target, Doubles value) {
  *reinterpret_cast<LooseDoubles*>(target) = value;
}
UNBEAM_INLINE void store(std::int32_t* target, Ints value) {
  *reinterpret_cast<LooseInts*>(target) = value;
}

UNBEAM_INLINE Floats load(const float* source, std::size_t count, float fill) {
  if (count >= kLanes) return load(source);
#ifdef UNBEAM_TARGET_AVX512
  return _mm512_mask_loadu_ps(splat(fill), static_cast<__mmask16>((1U << count) - 1), source);
#else
  Floats value = splat(fill);
  for (std::size_t lane = 0; lane < count; ++lane) value[lane] = source[lane];
  return value;
#endif
}

UNBEAM_INLINE void store(float* target, Floats value, std::size_t count) {
  if (count >= kLanes) {
    store(target, value);
    return;
  }
#ifdef UNBEAM_TARGET_AVX512
  _mm512_mask_storeu_ps(target, static_cast<__mmask16>((1U << count) - 1), value);
#else
  for (std::size_t lane = 0; lane < count; ++lane) target[lane] = value[lane];
#endif
}

// Calls body(first, count) along `size` elements. All calls but the last have a constant count.
template <class Body>
[[gnu::flatten]] UNBEAM_INLINE void for_vectors(std::size_t size, const Body& body) {
  std::size_t first = 0;
  for (; first + kLanes <= size; first += kLanes) body(first, kLanes);
  if (first < size) body(first, size - first);
}

UNBEAM_INLINE Ints load_bytes(const std::uint8_t* source, std::size_t count = kLanes) {
  Ints value{};
  if (count < kLanes) {
    for (std::size_t lane = 0; lane < count; ++lane) value[lane] = source[lane];
    return value;
  }
#ifdef UNBEAM_TARGET_AVX512
  return bit_cast<Ints>(_mm512_cvtepu8_epi32(load_as<__m128i>(source)));
#elif defined(UNBEAM_TARGET_AVX2)
  return bit_cast<Ints>(_mm256_cvtepu8_epi32(_mm_cvtsi64_si128(load_as<std::int64_t>(source))));
#else
  return __builtin_convertvector(load_as<Bytes>(source), Ints);
#endif
}

// Each lane must be from 0 to 255.
UNBEAM_INLINE void store_bytes(std::uint8_t* target, Ints value, std::size_t count = kLanes) {
#ifdef UNBEAM_TARGET_AVX2
  const auto wide = bit_cast<__m256i>(value);
  const __m128i shorts =
      _mm_packs_epi32(_mm256_castsi256_si128(wide), _mm256_extracti128_si256(wide, 1));
  const auto bytes = bit_cast<Bytes>(_mm_cvtsi128_si64(_mm_packus_epi16(shorts, shorts)));
#else
  const auto bytes = __builtin_convertvector(value, Bytes);
#endif
  if (count >= kLanes) {
    std::memcpy(target, &bytes, kLanes);
    return;
  }
  for (std::size_t lane = 0; lane < count; ++lane) target[lane] = bytes[lane];
}

// kDoubleLanes floats in memory, as doubles in the vector.
UNBEAM_INLINE Doubles load_widened(const float* source) {
#if defined(UNBEAM_TARGET_AVX512) || defined(UNBEAM_TARGET_AVX2)
  return UNBEAM_X86(cvtps_pd)(load_as<HalfFloats>(source));
#else
  return __builtin_convertvector(load_as<HalfFloats>(source), Doubles);
#endif
}

UNBEAM_INLINE void store_narrowed(float* target, Doubles value) {
  const auto narrow = __builtin_convertvector(value, HalfFloats);
  std::memcpy(target, &narrow, sizeof narrow);
}

UNBEAM_INLINE Floats gather(const float* table, Ints index) {
#ifdef UNBEAM_TARGET_AVX512
  return _mm512_i32gather_ps(bit_cast<__m512i>(index), table, sizeof(float));
#elif defined(UNBEAM_TARGET_AVX2)
  return _mm256_i32gather_ps(table, bit_cast<__m256i>(index), sizeof(float));
#else
  return Floats{table[index[0]], table[index[1]], table[index[2]], table[index[3]]};
#endif
}

// Lane by lane. min and max give their second argument if either is NaN, so clamp keeps NaN.

template <class Vector>
UNBEAM_INLINE Vector min(Vector a, Vector b) {
  return a < b ? a : b;
}
template <class Vector>
UNBEAM_INLINE Vector max(Vector a, Vector b) {
  return a > b ? a : b;
}
#ifdef UNBEAM_X86
// GCC compares and blends when one side is a constant.
UNBEAM_INLINE Floats min(Floats a, Floats b) { return UNBEAM_X86(min_ps)(a, b); }
UNBEAM_INLINE Floats max(Floats a, Floats b) { return UNBEAM_X86(max_ps)(a, b); }
#endif

UNBEAM_INLINE Floats clamp(Floats value, float low, float high) {
  return min(splat(high), max(splat(low), value));
}

UNBEAM_INLINE Floats abs(Floats value) {
  return bit_cast<Floats>(bit_cast<Ints>(value) & INT32_MAX);
}

UNBEAM_INLINE Floats copysign(Floats magnitude, Floats sign) {
  return bit_cast<Floats>(bit_cast<Ints>(abs(magnitude)) | (bit_cast<Ints>(sign) & INT32_MIN));
}

UNBEAM_INLINE Mask is_nan(Floats value) { return value != value; }     // NOLINT(misc-redundant-*)
UNBEAM_INLINE Mask is_number(Floats value) { return value == value; }  // NOLINT(misc-redundant-*)
UNBEAM_INLINE Mask is_finite(Floats value) { return abs(value) < INFINITY; }

UNBEAM_INLINE Floats sqrt(Floats value) {
#ifdef UNBEAM_X86
  return UNBEAM_X86(sqrt_ps)(value);
#else
  for (std::size_t lane = 0; lane < kLanes; ++lane) value[lane] = __builtin_sqrtf(value[lane]);
  return value;
#endif
}

// To the nearest whole number, and ties to the even one.
UNBEAM_INLINE Floats round(Floats value) {
#ifdef UNBEAM_TARGET_AVX512
  return _mm512_roundscale_ps(value, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
#elif defined(UNBEAM_TARGET_AVX2)
  return _mm256_round_ps(value, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
#elif defined(__aarch64__)
  return vrndnq_f32(value);
#else
  constexpr float kAllWhole = 0x1p23F;
  return abs(value) < kAllWhole ? copysign((abs(value) + kAllWhole) - kAllWhole, value) : value;
#endif
}

UNBEAM_INLINE Floats floor(Floats value) {
  const Floats nearest = round(value);
  return nearest > value ? nearest - 1.0F : nearest;
}

// Across lanes.

// Lane i of the result is lane Pattern::source(i) of `a` followed by `b`.
template <class Pattern, std::size_t... Lane>
UNBEAM_INLINE Floats shuffle(Floats a, Floats b, std::index_sequence<Lane...> /*lanes*/) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, Pattern::source(Lane)...);
#else
  return __builtin_shuffle(a, b, Ints{static_cast<std::int32_t>(Pattern::source(Lane))...});
#endif
}

template <class Pattern>
UNBEAM_INLINE Floats shuffle(Floats a, Floats b) {
  return shuffle<Pattern>(a, b, std::make_index_sequence<kLanes>{});
}

template <std::size_t Distance>
struct SwapLanes {
  static constexpr std::size_t source(std::size_t lane) { return lane ^ Distance; }
};

template <std::size_t Distance = kLanes / 2>
UNBEAM_INLINE float sum(Floats value) {
  if constexpr (Distance == 0) {
    return value[0];
  } else {
    return sum<Distance / 2>(value + shuffle<SwapLanes<Distance>>(value, value));
  }
}

UNBEAM_INLINE double sum(Doubles value) {
  double total = 0;
  for (std::size_t lane = 0; lane < kDoubleLanes; ++lane) total += value[lane];
  return total;
}

// Bit i is set if lane i is.
UNBEAM_INLINE unsigned lane_bits(Mask mask) {
#ifdef UNBEAM_TARGET_AVX512
  return _mm512_movepi32_mask(bit_cast<__m512i>(mask));
#elif defined(UNBEAM_X86)
  return static_cast<unsigned>(UNBEAM_X86(movemask_ps)(bit_cast<Floats>(mask)));
#else
  return static_cast<unsigned>((mask[0] & 1) | (mask[1] & 2) | (mask[2] & 4) | (mask[3] & 8));
#endif
}

UNBEAM_INLINE bool any(Mask mask) { return lane_bits(mask) != 0; }
UNBEAM_INLINE bool all(Mask mask) { return lane_bits(mask) == (1U << kLanes) - 1; }

}  // namespace UNBEAM_ISA_NAMESPACE
}  // namespace unbeam::simd
