#include "unbeam/phase.h"

#include "python/binding.hpp"

namespace unbeam::python {
namespace {

// Gives the fields of ProcessedPhase, in order.
py::tuple process_phase(const Context& context, const Array<float>& phidp, const Array<float>& dbz,
                        const py::object& rhohv, double first_gate_m, double gate_length_m,
                        double window_m, double min_rhohv, double min_range_m, double offset,
                        int fold, int sign) {
  const std::size_t rays = extent(phidp, 0);
  const std::size_t gates = extent(phidp, 1);
  const unbeam_phase_params params{sizeof params, first_gate_m, gate_length_m, window_m, min_rhohv,
                                   min_range_m,   offset,       fold,          sign};
  const auto plan =
      make_plan(unbeam_phase_destroy, unbeam_phase_create, context.get(), &params, rays, gates);
  // One large block is kept by the allocator from call to call, where three would be faulted in
  // anew.
  Array<float> fields({std::size_t{3}, rays, gates});
  Array<bool> valid({rays, gates});
  unbeam_phase_radar radar{};
  const unbeam_phase_output output{sizeof output,
                                   fields.mutable_data(0),
                                   fields.mutable_data(1),
                                   fields.mutable_data(2),
                                   reinterpret_cast<std::uint8_t*>(valid.mutable_data()),
                                   &radar};
  run_plan(plan, unbeam_phase_workspace_size, unbeam_phase_run, phidp.data(),
           sized(dbz, rays * gates), optional<float>(rhohv, rays * gates), &output);
  return py::make_tuple(fields[py::int_(0)], fields[py::int_(1)], valid, fields[py::int_(2)],
                        radar.offset, static_cast<double>(radar.fold), radar.sign,
                        radar.sign_is_sure != 0, radar.noise, radar.min_range_m);
}

void bind_phase(py::module_& module) { module.def("process_phase", process_phase); }

const Topic kPhase(bind_phase);

}  // namespace
}  // namespace unbeam::python
