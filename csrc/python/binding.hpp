// What the binding files share. They call the C API only, so Python and C run the same code.
// They are compiled as one unit, so their names must differ.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <cstddef>
#include <cstdint>
#include <memory>

#include "unbeam/base.h"

namespace unbeam::python {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style>;

// Raises unbeam.InputError, or MemoryError, for any status but UNBEAM_OK.
void check(unbeam_status status);

// Adds a topic's functions to the module: const Topic kPhase(bind_phase);
struct Topic {
  explicit Topic(void (*bind)(py::module_&)) noexcept;
  void (*bind)(py::module_&);
  const Topic* next;
};

class Context {
 public:
  explicit Context(std::size_t threads);
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;
  ~Context();
  const unbeam_context* get() const { return context_; }

 private:
  unbeam_context* context_ = nullptr;
  long process_;
};

inline std::size_t extent(const py::array& array, py::ssize_t axis) {
  return static_cast<std::size_t>(array.shape(axis));
}

// The data of an array that must have `count` elements, so that no call can read past its end.
template <class T>
const T* sized(const Array<T>& array, std::size_t count) {
  check(static_cast<std::size_t>(array.size()) == count ? UNBEAM_OK : UNBEAM_ERROR_SIZE);
  return array.data();
}

// As sized(), and null for None. The object must already be an Array<T>: a copy would not live on.
template <class T>
const T* optional(const py::object& array, std::size_t count) {
  if (array.is_none()) return nullptr;
  check(py::isinstance<Array<T>>(array) ? UNBEAM_OK : UNBEAM_ERROR_PARAMETER);
  return sized(py::reinterpret_borrow<Array<T>>(array), count);
}

template <class Call>
void without_gil(const Call& call) {
  unbeam_status status = UNBEAM_OK;
  {
    const py::gil_scoped_release release;
    status = call();
  }
  check(status);
}

template <class Plan>
using Owned = std::unique_ptr<Plan, void (*)(Plan*)>;

// make_plan(unbeam_X_destroy, unbeam_X_create, the arguments before the plan...)
template <class Plan, class Create, class... Arguments>
Owned<Plan> make_plan(void (*destroy)(Plan*), Create create, Arguments... arguments) {
  Plan* plan = nullptr;
  without_gil([&] { return create(arguments..., &plan); });
  return {plan, destroy};
}

// run_plan(plan, unbeam_X_workspace_size, unbeam_X_run, the arguments before the workspace...)
template <class Plan, class Run, class... Arguments>
void run_plan(const Owned<Plan>& plan, unbeam_status (*workspace_size)(const Plan*, std::size_t*),
              Run run, Arguments... arguments) {
  std::size_t bytes = 0;
  check(workspace_size(plan.get(), &bytes));
  // NumPy asks for huge pages, which are far cheaper to touch for the first time.
  Array<std::uint8_t> workspace(static_cast<py::ssize_t>(bytes));
  void* memory = workspace.mutable_data();
  without_gil([&] { return run(plan.get(), arguments..., memory, bytes); });
}

}  // namespace unbeam::python
