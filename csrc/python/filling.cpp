#include "unbeam/filling.h"

#include "python/binding.hpp"

namespace unbeam::python {
namespace {

using Params = unbeam_filling_params;

// The plan and the arrays that both kernels have. `dbz` is (tilts, rays, gates).
struct Call {
  Call(const Context& context, const Params& params, const Array<float>& measured,
       const Array<float>& range, const Array<float>& elevation, const Array<float>& altitude)
      : tilts(extent(measured, 0)),
        rays(extent(measured, 1)),
        gates(extent(measured, 2)),
        plan(make_plan(unbeam_filling_destroy, unbeam_filling_create, context.get(), &params, tilts,
                       gates, sized(range, gates))),
        dbz({rays, gates}),
        sigma({rays, gates}),
        flag({rays, gates}) {
    input.struct_size = sizeof input;
    input.rays = rays;
    input.dbz = sized(measured, tilts * rays * gates);
    input.elevation = sized(elevation, tilts * rays);
    input.altitude = sized(altitude, tilts * rays);
    output.struct_size = sizeof output;
    output.dbz = dbz.mutable_data();
    output.sigma = sigma.mutable_data();
    output.flag = flag.mutable_data();
  }

  std::size_t tilts, rays, gates;
  Owned<unbeam_filling_plan> plan;
  Array<float> dbz, sigma;
  Array<std::uint8_t> flag;
  unbeam_filling_input input{};
  unbeam_filling_output output{};
};

py::tuple correct(const Context& context, const Params& params, const unbeam_cloud& cloud,
                  const Array<float>& dbz, const Array<float>& range, const Array<float>& elevation,
                  const Array<float>& altitude, const py::object& top,
                  const py::object& top_sigma) {
  Call call(context, params, dbz, range, elevation, altitude);
  call.input.top = optional<float>(top, call.rays * call.gates);
  call.input.top_sigma = optional<float>(top_sigma, call.rays * call.gates);
  run_plan(call.plan, unbeam_filling_workspace_size, unbeam_filling_run, &cloud, &call.input,
           &call.output);
  return py::make_tuple(call.dbz, call.sigma, call.flag);
}

py::tuple retrieve(const Context& context, const Params& params, const unbeam_cloud& cloud,
                   const Array<float>& dbz, const Array<float>& range,
                   const Array<float>& elevation, const Array<float>& altitude,
                   const Array<float>& sensitivity, const py::object& gate_range) {
  Call call(context, params, dbz, range, elevation, altitude);
  Array<float> top({call.rays, call.gates});
  Array<float> top_sigma({call.rays, call.gates});
  call.input.sensitivity = sized(sensitivity, call.tilts * call.gates);
  call.input.range = optional<float>(gate_range, call.tilts * call.rays * call.gates);
  call.output.top = top.mutable_data();
  call.output.top_sigma = top_sigma.mutable_data();
  run_plan(call.plan, unbeam_filling_workspace_size, unbeam_filling_retrieve, &cloud, &call.input,
           &call.output);
  return py::make_tuple(call.dbz, call.sigma, call.flag, top, top_sigma);
}

template <class Struct, unbeam_status (*Fill)(Struct*, std::size_t)>
Struct defaults() {
  Struct values{};
  check(Fill(&values, sizeof values));
  return values;
}

void bind_filling(py::module_& module) {
  module.attr("FILLING_MAX_TILTS") = UNBEAM_FILLING_MAX_TILTS;
  py::class_<Params>(module, "FillingParams")
      .def(py::init(&defaults<Params, unbeam_filling_defaults>))
      .def_readwrite("beamwidth", &Params::beamwidth)
      .def_readwrite("cloud_width", &Params::cloud_width)
      .def_readwrite("earth_radius", &Params::earth_radius)
      .def_readwrite("max_correction_db", &Params::max_correction_db)
      .def_readwrite("grazing_db", &Params::grazing_db)
      .def_readwrite("noise_db", &Params::noise_db)
      .def_readwrite("max_sigma_db", &Params::max_sigma_db)
      .def_readwrite("dynamic_range_db", &Params::dynamic_range_db)
      .def_readwrite("pattern", &Params::pattern);
  py::class_<unbeam_cloud>(module, "Cloud")
      .def(py::init(&defaults<unbeam_cloud, unbeam_cloud_defaults>))
      .def_readwrite("base", &unbeam_cloud::base)
      .def_readwrite("top", &unbeam_cloud::top)
      .def_readwrite("top_sigma", &unbeam_cloud::top_sigma)
      .def_readwrite("freezing_level", &unbeam_cloud::freezing_level)
      .def_readwrite("falloff_db_per_km", &unbeam_cloud::falloff_db_per_km)
      .def_readwrite("ground", &unbeam_cloud::ground);
  module.def("filling_correct", correct);
  module.def("filling_retrieve", retrieve);
}

const Topic kFilling(bind_filling);

}  // namespace
}  // namespace unbeam::python
