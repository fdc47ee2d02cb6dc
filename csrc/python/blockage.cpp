#include "unbeam/blockage.h"

#include <tuple>

#include "python/binding.hpp"

namespace unbeam::python {
namespace {

py::tuple correct_blockage(const Context& context, const Array<double>& azimuth,
                           const Array<float>& dbz, const Array<float>& phidp,
                           const Array<float>& unfolded, const py::object& rhohv,
                           const py::object& exclude, const py::object& named,
                           const py::object& prior_loss, const py::object& prior_sigma,
                           const std::tuple<double, double, double, int>& settings) {
  const std::size_t rays = extent(dbz, 0);
  const std::size_t gates = extent(dbz, 1);
  const std::size_t size = rays * gates;
  unbeam_blockage_params params;
  check(unbeam_blockage_defaults(&params, sizeof params));
  std::tie(params.first_gate_m, params.gate_length_m, params.alpha, params.method) = settings;
  const auto plan = make_plan(unbeam_blockage_destroy, unbeam_blockage_create, context.get(),
                              &params, rays, gates);
  const unbeam_blockage_input input{sizeof input,
                                    sized(azimuth, rays),
                                    sized(dbz, size),
                                    sized(phidp, size),
                                    sized(unfolded, size),
                                    optional<float>(rhohv, size),
                                    optional<std::uint8_t>(exclude, size),
                                    optional<std::uint8_t>(named, rays),
                                    optional<float>(prior_loss, size),
                                    optional<float>(prior_sigma, size)};
  // One block gets huge pages, which are far cheaper to touch for the first time.
  Array<float> fields({std::size_t{4}, rays, gates});
  Array<std::uint8_t> flag({rays, gates});
  Array<float> evidence({rays, std::size_t{UNBEAM_BLOCKAGE_STRETCHES},
                         sizeof(unbeam_blockage_evidence) / sizeof(float)});
  unbeam_blockage_sector sectors[UNBEAM_BLOCKAGE_MAX_SECTORS];
  std::size_t count = 0;
  const unbeam_blockage_output output{
      sizeof output,
      fields.mutable_data(0),
      fields.mutable_data(1),
      fields.mutable_data(2),
      fields.mutable_data(3),
      flag.mutable_data(),
      reinterpret_cast<unbeam_blockage_evidence*>(evidence.mutable_data()),
      sectors,
      &count};
  run_plan(plan, unbeam_blockage_workspace_size, unbeam_blockage_run, &input, &output);
  py::list found;
  for (std::size_t i = 0; i < count; ++i) {
    const unbeam_blockage_sector& each = sectors[i];
    found.append(py::make_tuple(each.azimuth_from, each.azimuth_to, each.start_m, each.loss_db,
                                each.max_loss_db, each.sigma_db, each.fully_blocked != 0));
  }
  return py::make_tuple(fields, flag, found, evidence);
}

void bind_blockage(py::module_& module) { module.def("correct_blockage", correct_blockage); }

const Topic kBlockage(bind_blockage);

}  // namespace
}  // namespace unbeam::python
