#include "unbeam/attenuation.h"

#include "python/binding.hpp"

namespace unbeam::python {
namespace {

// Fills the last four arrays.
void single_look(const Context& context, const Array<float>& dbz, const Array<float>& phidp,
                 const Array<bool>& rain, double gate_length_m, double alpha, double b,
                 double stretch_deg, Array<float>& corrected, Array<float>& pia, Array<float>& k,
                 Array<std::uint8_t>& flag) {
  const std::size_t rays = extent(dbz, 0);
  const std::size_t gates = extent(dbz, 1);
  unbeam_single_look_params params;
  check(unbeam_single_look_defaults(&params, sizeof params));
  params.gate_length_m = gate_length_m;
  params.alpha = alpha;
  params.b = b;
  params.stretch_deg = stretch_deg;
  const auto plan = make_plan(unbeam_single_look_destroy, unbeam_single_look_create, context.get(),
                              &params, rays, gates);
  const auto target = [&](auto& array) {
    sized(array, rays * gates);
    return array.mutable_data();
  };
  const unbeam_single_look_output output{sizeof output, target(corrected), target(pia), target(k),
                                         target(flag)};
  run_plan(plan, unbeam_single_look_workspace_size, unbeam_single_look_run, dbz.data(),
           sized(phidp, rays * gates),
           reinterpret_cast<const std::uint8_t*>(sized(rain, rays * gates)), &output);
}

void bind_attenuation(py::module_& module) { module.def("single_look", single_look); }

const Topic kAttenuation(bind_attenuation);

}  // namespace
}  // namespace unbeam::python
