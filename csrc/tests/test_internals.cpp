// The parts of csrc/core that the C API does not show.
#include <cstring>

#include "core/api.hpp"
#include "core/buffer.hpp"
#include "core/context.hpp"
#include "core/order.hpp"
#include "core/workspace.hpp"
#include "tests/harness.h"
#include "tests/test_vectors.hpp"

namespace {

void test_the_allocation_counter_counts() {
  const std::size_t before = allocation_count();
  unbeam_context* context = nullptr;
  CHECK_OK(unbeam_context_create(1, nullptr, &context));
  CHECK(allocation_count() > before);
  unbeam_context_destroy(context);
}

void test_every_task_runs_once(const unbeam::Context& context) {
  constexpr int kRounds = 200;
  int runs[50] = {};
  const std::size_t before = allocation_count();
  for (int round = 0; round < kRounds; ++round) {
    unbeam::parallel_for(context, 50, [&](std::size_t task, std::size_t worker) {
      runs[task] += worker < context.threads ? 1 : 0;
    });
  }
  CHECK(allocation_count() == before);
  for (const int count : runs) CHECK(count == kRounds);
}

void test_bad_contexts_are_refused() {
  unbeam_context* context = nullptr;
  CHECK(unbeam_context_create(1, nullptr, nullptr) == UNBEAM_ERROR_NULL);
  CHECK(unbeam_context_create(0, nullptr, &context) == UNBEAM_ERROR_SIZE);
  CHECK(unbeam_context_create(SIZE_MAX, nullptr, &context) == UNBEAM_ERROR_SIZE);
  CHECK(unbeam_context_create(1, "mmx", &context) == UNBEAM_ERROR_ISA);
#ifdef UNBEAM_NO_THREADS
  CHECK(unbeam_context_create(2, nullptr, &context) == UNBEAM_ERROR_THREADS);
#endif
  CHECK(context == nullptr);
  for (int status = UNBEAM_OK; status <= UNBEAM_ERROR_THREADS; ++status) {
    CHECK(std::strcmp(unbeam_status_message(status), unbeam_status_message(-1)) != 0);
  }
}

void test_workspace_fits_at_any_alignment() {
  const auto last_array = [](unbeam::Workspace& workspace) {
    workspace.take<char>(3);
    return workspace.take<float>(4, 16).data;
  };
  unbeam::Workspace measured;
  last_array(measured);
  for (std::size_t shift = 0; shift < 64; ++shift) {
    char* memory = static_cast<char*>(scratch(measured.bytes() + shift)) + shift;
    unbeam::Workspace workspace(memory);
    const float* array = last_array(workspace);
    CHECK(reinterpret_cast<std::uintptr_t>(array) % 64 == 0);
    CHECK(reinterpret_cast<const char*>(array + 64) <= memory + measured.bytes());
  }
  CHECK(!measured.overflowed());
  measured.take<double>(SIZE_MAX / 2, 4);
  CHECK(measured.overflowed());
  CHECK(!unbeam::Buffer<double>().allocate(SIZE_MAX / 4));
}

void test_structs_can_grow() {
  struct Grown {
    std::size_t struct_size;
    double old_field;
    double new_field;
  };
  Grown given{offsetof(Grown, new_field), 5, -1};
  Grown read{sizeof(Grown), 1, 2};
  CHECK_OK(unbeam::read_struct(&given, read));
  CHECK(read.old_field == 5 && read.new_field == 2);
  CHECK_OK(unbeam::write_struct(Grown{0, 1, 2}, &given, offsetof(Grown, new_field)));
  CHECK(given.old_field == 1 && given.new_field == -1);
  given.struct_size = sizeof(Grown) + 8;
  CHECK(unbeam::read_struct(&given, read) == UNBEAM_ERROR_STRUCT);
}

void test_quantiles() {
  float values[] = {4, 1, 3, 2};
  CHECK(unbeam::median(values, 4) == 2.5F);
  CHECK(unbeam::quantile(values, 4, 1) == 4);
  CHECK(std::isnan(unbeam::median(values, 0)));
}

}  // namespace

void run_tests(const unbeam_context* context) {
  test_the_allocation_counter_counts();
  test_every_task_runs_once(*context);
  test_bad_contexts_are_refused();
  test_workspace_fits_at_any_alignment();
  test_structs_can_grow();
  test_quantiles();
  unbeam::dispatch(context->isa, [](auto isa) { test_vectors<isa>(); });
}
