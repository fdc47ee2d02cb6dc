#include "unbeam/terrain.h"

#include "python/binding.hpp"

namespace unbeam::python {
namespace {

Array<float> terrain_fraction(const Context& context, const Array<float>& heights,
                              const Array<float>& elevation, double first_gate, double gate_length,
                              double altitude, double beamwidth, const py::object& pattern,
                              double pattern_step, const py::object& first_profile,
                              const py::object& weights) {
  const std::size_t rays = extent(elevation, 0);
  const std::size_t gates = extent(heights, 1);
  unbeam_terrain_params params;
  check(unbeam_terrain_defaults(&params, sizeof params));
  params.first_gate_m = first_gate;
  params.gate_length_m = gate_length;
  params.altitude_m = altitude;
  params.beamwidth_deg = beamwidth;
  params.pattern_size = pattern.is_none() ? 0 : py::len(pattern);
  params.pattern = optional<double>(pattern, params.pattern_size);
  params.pattern_step_deg = pattern_step;
  if (!weights.is_none()) {
    params.profiles = extent(heights, 0);
    params.taps = extent(py::array(weights), 1);
  }
  const auto plan =
      make_plan(unbeam_terrain_destroy, unbeam_terrain_create, context.get(), &params, rays, gates);
  Array<float> fraction({rays, gates});
  run_plan(plan, unbeam_terrain_workspace_size, unbeam_terrain_run,
           sized(heights, (params.taps != 0 ? params.profiles : rays) * gates),
           sized(elevation, rays), optional<std::uint32_t>(first_profile, rays),
           optional<float>(weights, rays * params.taps), fraction.mutable_data());
  return fraction;
}

void raise_skyline(const Context& context, const Array<float>& raster, const Array<float>& row,
                   const Array<float>& column, double knot_spacing, double first_gate,
                   double gate_length, double altitude, Array<float>& heights) {
  const std::size_t rays = extent(heights, 0);
  unbeam_skyline_params params;
  check(unbeam_skyline_defaults(&params, sizeof params));
  params.first_gate_m = first_gate;
  params.gate_length_m = gate_length;
  params.altitude_m = altitude;
  params.rows = extent(raster, 0);
  params.columns = extent(raster, 1);
  params.knots = extent(row, 1);
  params.knot_spacing_m = knot_spacing;
  const auto plan = make_plan(unbeam_skyline_destroy, unbeam_skyline_create, context.get(), &params,
                              rays, extent(heights, 1));
  sized(heights, rays * extent(heights, 1));
  run_plan(plan, unbeam_skyline_workspace_size, unbeam_skyline_run,
           sized(raster, params.rows * params.columns), sized(row, rays * params.knots),
           sized(column, rays * params.knots), heights.mutable_data());
}

void bind_terrain(py::module_& module) {
  module.def("terrain_fraction", terrain_fraction);
  module.def("raise_skyline", raise_skyline);
}

const Topic kTerrain(bind_terrain);

}  // namespace
}  // namespace unbeam::python
