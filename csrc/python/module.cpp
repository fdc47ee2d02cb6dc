// The extension module unbeam._core.
#include <unistd.h>

#include "python/binding.hpp"

namespace unbeam::python {
namespace {

const Topic* last_topic = nullptr;

py::list supported_isas() {
  py::list names;
  while (const char* name = unbeam_supported_isa(names.size())) names.append(name);
  return names;
}

void bind_module(py::module_& module) {
  module.attr("MAX_THREADS") = UNBEAM_MAX_THREADS;
  module.def("version", unbeam_version);
  module.def("supported_isas", supported_isas);
  py::class_<Context>(module, "Context")
      .def(py::init<std::size_t>())
      .def_property_readonly("isa",
                             [](const Context& self) { return unbeam_context_isa(self.get()); });
  for (const Topic* topic = last_topic; topic != nullptr; topic = topic->next) topic->bind(module);
}

}  // namespace

Topic::Topic(void (*bind)(py::module_&)) noexcept : bind(bind), next(last_topic) {
  last_topic = this;
}

void check(unbeam_status status) {
  if (status == UNBEAM_OK) return;
  if (status == UNBEAM_ERROR_MEMORY) throw std::bad_alloc();
  py::set_error(py::module_::import("unbeam.errors").attr("InputError"),
                unbeam_status_message(status));
  throw py::error_already_set();
}

Context::Context(std::size_t threads) : process_(getpid()) {
  check(unbeam_context_create(threads, nullptr, &context_));
}

Context::~Context() {
  // A forked child has none of the threads, and would wait for them for ever.
  if (process_ == getpid()) unbeam_context_destroy(context_);
}

}  // namespace unbeam::python

PYBIND11_MODULE(_core, module) { unbeam::python::bind_module(module); }
