// The correction for a cloud whose base and top are known.
#include "filling/beam.hpp"

namespace unbeam::filling {
namespace {

Floats given_or(const float* values, std::size_t first, std::size_t count, double otherwise) {
  return values != nullptr ? simd::load(values + first, count, NAN)
                           : splat(static_cast<float>(otherwise));
}

Outcome correct_gates(const Job& job, const Ray& ray, Floats measured, std::size_t first,
                      std::size_t gate) {
  const std::size_t count = job.gates - gate;
  const Floats range = simd::load(job.range + gate, count, NAN);
  const Floats top = given_or(job.input.top, first, count, job.cloud.top);
  const Beam beam(ray, range);
  const Floats needed = simd::load(job.horizontal_db + gate, count, 0) - beam.reading_db(top);
  Floats sigma{};
  if (job.output.sigma != nullptr) {
    const Floats error = given_or(job.input.top_sigma, first, count, job.cloud.top_sigma);
    const Floats least = splat(-static_cast<float>(job.params.grazing_db));
    const Floats lower = simd::max(beam.reading_db(top - error), least);
    sigma = simd::is_nan(error) ? error : 0.5F * simd::abs(beam.reading_db(top + error) - lower);
  }
  const Mask supported = valid_range(range) & ~simd::is_nan(top) & flag_bits(ray.known ? -1 : 0);
  return decide(job.params, measured, needed, sigma, supported, supported);
}

}  // namespace

template <>
void correct_ray<simd::kIsa>(const Job& job, std::size_t ray) {
  const Ray pointing(job, ray);
  for (std::size_t gate = 0; gate < job.gates; gate += simd::kLanes) {
    const std::size_t first = ray * job.gates + gate;
    const Floats measured = simd::load(job.input.dbz + first, job.gates - gate, NAN);
    write(job.output, first, job.gates - gate,
          simd::any(simd::is_finite(measured)) ? correct_gates(job, pointing, measured, first, gate)
                                               : Outcome{splat(NAN), splat(NAN), Ints{}});
  }
}

}  // namespace unbeam::filling
