#include "unbeam/moments.h"

#include <array>
#include <utility>

#include "python/binding.hpp"

namespace unbeam::python {
namespace {

using Output = unbeam_moments_output;

constexpr std::array<std::pair<const char*, float* Output::*>, 9> kFields = {{
    {"power_h", &Output::power_h},
    {"power_v", &Output::power_v},
    {"snr", &Output::snr},
    {"dbz", &Output::dbz},
    {"zdr", &Output::zdr},
    {"phidp", &Output::phidp},
    {"rhohv", &Output::rhohv},
    {"velocity", &Output::velocity},
    {"width", &Output::width},
}};

template <class Sample>
std::pair<const void*, const void*> channels(const py::array& h, const py::object& v,
                                             std::size_t samples) {
  return {optional<Sample>(h, 2 * samples), optional<Sample>(v, 2 * samples)};
}

// Fills the arrays that `fields` names. Gives the two noise powers, or None if it found none.
py::object moments_from_iq(const Context& context, const py::array& h, const py::object& v,
                           const py::dict& fields, const py::object& range_m, double noise_h,
                           double noise_v, double min_snr, double nyquist, double constant_db) {
  const std::size_t rays = extent(h, 0);
  const std::size_t pulses = extent(h, 1);
  const std::size_t gates = extent(h, 2);
  const bool int16 = h.itemsize() == sizeof(std::int16_t);
  const auto samples = int16 ? channels<std::int16_t>(h, v, rays * pulses * gates)
                             : channels<float>(h, v, rays * pulses * gates);
  const unbeam_moments_params params{
      sizeof params, int16 ? UNBEAM_SAMPLE_INT16 : UNBEAM_SAMPLE_FLOAT32,
      noise_h,       noise_v,
      min_snr,       nyquist,
      constant_db};
  const auto plan = make_plan(unbeam_moments_destroy, unbeam_moments_create, context.get(), &params,
                              rays, pulses, gates, optional<double>(range_m, gates));
  double noise[2] = {};
  Output output{};
  output.struct_size = sizeof output;
  output.noise = noise;
  for (const auto& [name, field] : kFields) {
    if (!fields.contains(name)) continue;
    output.*field = const_cast<float*>(optional<float>(fields[name], rays * gates));
  }
  bool found_noise = true;
  const auto run = [&](auto... arguments) {
    const unbeam_status status = unbeam_moments_run(arguments...);
    found_noise = status != UNBEAM_ERROR_DATA;
    return found_noise ? status : UNBEAM_OK;
  };
  run_plan(plan, unbeam_moments_workspace_size, run, samples.first, samples.second, &output);
  if (!found_noise) return py::none();
  return py::make_tuple(noise[0], noise[1]);
}

void bind_moments(py::module_& module) { module.def("moments_from_iq", moments_from_iq); }

const Topic kMoments(bind_moments);

}  // namespace
}  // namespace unbeam::python
