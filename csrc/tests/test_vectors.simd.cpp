// The vector layer against the C library in double precision.
#include "tests/test_vectors.hpp"

#include "core/transpose.hpp"
#include "core/vector_math.hpp"
#include "tests/harness.h"

namespace {

namespace simd = unbeam::simd;
using simd::Floats;
using simd::kLanes;
using simd::splat;

Floats draw(double low, double high) {
  // The same count on every instruction set keeps their random numbers in step.
  float values[unbeam::kMaxLanes];
  for (float& value : values) value = static_cast<float>(low + (high - low) * random_uniform());
  return simd::load(values);
}

void test_accuracy() {
  for (int i = 0; i < 2000; ++i) {
    const Floats x = draw(-120, 120);
    const Floats y = draw(-120, 120);
    const Floats small = draw(-3, 3);
    const Floats power = simd::exp2(i % 2 == 0 ? x : small);
    const std::size_t lane = i % kLanes;
    const double logarithm = std::log2(double{power[lane]});
    CHECK_NEAR(simd::exp2(x)[lane] / std::exp2(double{x[lane]}), 1, 3e-7);
    CHECK_NEAR(simd::exp(small)[lane] / std::exp(double{small[lane]}), 1, 6e-7);
    CHECK_NEAR(simd::log2(power)[lane], logarithm, 5e-7 * std::fabs(logarithm));
    CHECK_NEAR(simd::to_db(simd::from_db(x))[lane], x[lane], 3e-5);
    CHECK_NEAR(simd::atan2(y, x)[lane], std::atan2(double{y[lane]}, double{x[lane]}), 5e-7);
    CHECK(simd::round(x)[lane] == std::nearbyint(x[lane]));
    CHECK(simd::floor(x)[lane] == std::floor(x[lane]));
  }
}

void test_special_values() {
  const Floats nan = splat(NAN);
  const Floats one = splat(1.0F);
  const Floats zero{};
  for (const Floats result :
       {simd::exp(nan), simd::log(nan), simd::log(-one), simd::round(nan), simd::atan2(nan, one),
        simd::atan2(one, nan), simd::atan2(nan, zero), simd::clamp(nan, 0, 1)}) {
    CHECK(simd::all(simd::is_nan(result)));
  }
  CHECK(simd::exp(splat(-INFINITY))[0] == 0 && simd::exp(splat(-1e30F))[0] == 0);
  CHECK(simd::exp(splat(INFINITY))[0] == INFINITY && simd::exp(splat(100.0F))[0] == INFINITY);
  CHECK(simd::log(zero)[0] == -INFINITY && simd::log(splat(INFINITY))[0] == INFINITY);
  CHECK(simd::exp(zero)[0] == 1 && simd::log(one)[0] == 0 && simd::atan2(zero, zero)[0] == 0);
  CHECK(!simd::any(simd::is_finite(nan)) && simd::all(simd::is_finite(one)));
}

void test_memory() {
  for (std::size_t count = 0; count <= kLanes; ++count) {
    auto* floats = static_cast<float*>(scratch(count * sizeof(float)));
    auto* bytes = static_cast<std::uint8_t*>(scratch(count));
    simd::store(floats, splat(3.0F), count);
    simd::store_bytes(bytes, splat(200), count);
    CHECK(simd::sum(simd::load(floats, count, 1.0F)) == static_cast<float>(kLanes + 2 * count));
    CHECK(simd::sum(simd::to_floats(simd::load_bytes(bytes, count))) ==
          static_cast<float>(200 * count));
  }
  float table[2 * kLanes];
  for (std::size_t i = 0; i < 2 * kLanes; ++i) table[i] = static_cast<float>(i);
  CHECK(simd::gather(table, simd::lane_index() * 2)[3] == 6);
  simd::store_narrowed(table, simd::load_widened(table + 4) * 2.0);
  CHECK(table[1] == 10);
}

void test_transpose() {
  constexpr std::size_t kColumns = 37;
  for (const std::size_t rows : {kLanes, kLanes - 1}) {
    float source[kLanes * kColumns];
    float back[kLanes * kColumns] = {};
    Floats lanes[kColumns];
    for (std::size_t i = 0; i < rows * kColumns; ++i) source[i] = static_cast<float>(i);
    simd::rows_to_lanes({source, rows, kColumns}, lanes, -1);
    simd::lanes_to_rows(lanes, unbeam::View<float>{back, rows, kColumns});
    for (std::size_t i = 0; i < kLanes * kColumns; ++i) {
      const bool present = i < rows * kColumns;
      CHECK(lanes[i % kColumns][i / kColumns] == (present ? source[i] : -1));
      CHECK(back[i] == (present ? source[i] : 0));
    }
  }
}

}  // namespace

template <>
void test_vectors<simd::kIsa>() {
  test_accuracy();
  test_special_values();
  test_memory();
  test_transpose();
}
