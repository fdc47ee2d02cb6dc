#include "moments/kernels.hpp"

#include "core/vector_math.hpp"

namespace unbeam::moments {
namespace {

using simd::Floats;
using simd::kLanes;

// Each pulse of each channel is a stream through memory, and prefetchers follow only so many.
constexpr std::size_t kPulsesPerPass = 4;
constexpr std::size_t kPrefetchBytes = 512;

struct Complex {
  Floats real;
  Floats imag;
};

template <std::size_t First>
struct EverySecond {
  static constexpr std::size_t source(std::size_t lane) { return 2 * lane + First; }
};

template <bool Int16>
constexpr std::size_t kSampleBytes = Int16 ? 4 : 8;

template <bool Int16, bool Whole>
UNBEAM_INLINE Complex load_samples(const char* source, [[maybe_unused]] std::size_t count) {
  constexpr std::size_t kBytes = kLanes * kSampleBytes<Int16>;
  if constexpr (!Whole) {
    char padded[kBytes] = {};
    std::memcpy(padded, source, count * kSampleBytes<Int16>);
    return load_samples<Int16, true>(padded, kLanes);
  } else if constexpr (Int16) {
    const auto pairs = simd::load_as<simd::Unsigneds>(source);
    const Floats low = simd::to_floats(simd::bit_cast<simd::Ints>(pairs << 16U) >> 16);
    const Floats high = simd::to_floats(simd::bit_cast<simd::Ints>(pairs) >> 16);
    return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? Complex{low, high} : Complex{high, low};
  } else {
    const auto first = simd::load_as<Floats>(source);
    const auto second = simd::load_as<Floats>(source + kBytes / 2);
    return {simd::shuffle<EverySecond<0>>(first, second),
            simd::shuffle<EverySecond<1>>(first, second)};
  }
}

template <bool Int16>
UNBEAM_INLINE void prefetch(const char* source) {
  // As an integer, since the address may lie past the array.
  const auto ahead = reinterpret_cast<std::uintptr_t>(source) + kPrefetchBytes;
  for (std::size_t line = 0; line < kLanes * kSampleBytes<Int16>; line += 64) {
    __builtin_prefetch(reinterpret_cast<const char*>(ahead + line));  // NOLINT(performance-no-int*)
  }
}

// Adds the pulses from `first` to before `last`, for one vector of gates.
template <bool Int16, bool Whole>
UNBEAM_INLINE void add_vector(const Samples& samples, std::size_t first, std::size_t last,
                              std::size_t gate, Sums sums) {
  const std::size_t count = samples.gates - gate;
  std::size_t offset = first * samples.pulse_bytes + gate * kSampleBytes<Int16>;
  Floats sum[kSums] = {};
  Complex before{};
  if (first > 0)
    before = load_samples<Int16, Whole>(samples.h + offset - samples.pulse_bytes, count);
  for (std::size_t pulse = first; pulse < last; ++pulse, offset += samples.pulse_bytes) {
    prefetch<Int16>(samples.h + offset);
    const Complex h = load_samples<Int16, Whole>(samples.h + offset, count);
    sum[kPowerH] = sum[kPowerH] + h.real * h.real + h.imag * h.imag;
    sum[kLagReal] = sum[kLagReal] + before.real * h.real + before.imag * h.imag;
    sum[kLagImag] = sum[kLagImag] + before.real * h.imag - before.imag * h.real;
    before = h;
    if (samples.v == nullptr) continue;
    prefetch<Int16>(samples.v + offset);
    const Complex v = load_samples<Int16, Whole>(samples.v + offset, count);
    sum[kPowerV] = sum[kPowerV] + v.real * v.real + v.imag * v.imag;
    sum[kCrossReal] = sum[kCrossReal] + h.real * v.real + h.imag * v.imag;
    sum[kCrossImag] = sum[kCrossImag] + h.real * v.imag - h.imag * v.real;
  }
#pragma GCC unroll 6
  for (std::size_t row = 0; row < kSums; ++row) {
    float* total = sums[row] + gate;
    simd::store(total, first > 0 ? simd::load(total) + sum[row] : sum[row]);
  }
}

template <bool Int16>
void add_all(const Samples& samples, Sums sums) {
  const std::size_t whole = samples.gates / kLanes * kLanes;
  for (std::size_t first = 0; first < samples.pulses; first += kPulsesPerPass) {
    const std::size_t last = simd::min(first + kPulsesPerPass, samples.pulses);
    for (std::size_t gate = 0; gate < whole; gate += kLanes) {
      add_vector<Int16, true>(samples, first, last, gate, sums);
    }
    if (whole < samples.gates) add_vector<Int16, false>(samples, first, last, whole, sums);
  }
}

UNBEAM_INLINE Floats signal_power(Floats total, float noise, float min_snr) {
  const Floats signal = total - noise;
  return (signal > min_snr * noise) & simd::is_finite(signal) ? signal : simd::splat(NAN);
}

UNBEAM_INLINE Floats norm(Complex value) {
  return value.real * value.real + value.imag * value.imag;
}

}  // namespace

template <>
void add_pulses<simd::kIsa>(const Samples& samples, Sums sums) {
  if (samples.int16) {
    add_all<true>(samples, sums);
  } else {
    add_all<false>(samples, sums);
  }
}

template <>
void write_moments<simd::kIsa>(Sums sums, std::size_t gates, const Calibration& calibration,
                               const unbeam_moments_output& output, std::size_t offset) {
  const auto [pulses, noise_h, noise_v, min_snr, nyquist, range_db] = calibration;
  const Floats noise_db = simd::to_db(simd::splat(noise_h));
  for (std::size_t gate = 0; gate < gates; gate += kLanes) {
    const auto sum = [&](Sum row) { return simd::load(sums[row] + gate); };
    const auto write = [&](float* field, Floats value) {
      if (field != nullptr) simd::store(field + offset + gate, value, gates - gate);
    };
    const Floats h = signal_power(sum(kPowerH) / pulses, noise_h, min_snr);
    const Floats v = signal_power(sum(kPowerV) / pulses, noise_v, min_snr);
    const Floats h_db = simd::to_db(h);
    write(output.power_h, h);
    write(output.power_v, v);
    write(output.snr, h_db - noise_db);
    write(output.dbz, h_db + simd::load(range_db + gate));
    write(output.zdr, simd::to_db(h / v));

    // Correlations are scaled before they are squared, since samples in watts would underflow.
    const Floats per_cross = (1 / pulses) / (simd::sqrt(h) * simd::sqrt(v));
    const Complex cross{sum(kCrossReal) * per_cross, sum(kCrossImag) * per_cross};
    write(output.phidp, simd::atan2(cross.imag, cross.real) * (180 / simd::kPi));
    write(output.rhohv, simd::sqrt(norm(cross)));

    const Floats per_lag = (1 / (pulses - 1)) / h;
    const Complex lag{sum(kLagReal) * per_lag, sum(kLagImag) * per_lag};
    const float per_radian = nyquist / simd::kPi;
    write(output.velocity, simd::atan2(lag.imag, lag.real) * -per_radian);
    write(output.width, simd::sqrt(-simd::log(simd::clamp(norm(lag), 1e-9F, 1))) * per_radian);
  }
}

}  // namespace unbeam::moments
