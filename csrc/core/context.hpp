// The instruction set and threads behind the opaque unbeam_context.
#pragma once

#include <cstddef>

#include "core/isa.hpp"
#include "core/thread_pool.hpp"
#include "unbeam/base.h"

struct unbeam_context {
  unbeam::Isa isa = unbeam::Isa::baseline;
  std::size_t threads = 1;
  mutable unbeam::ThreadPool pool;
};

namespace unbeam {

using Context = unbeam_context;

void run_tasks(const Context& context, const Tasks& tasks);

// Calls body(task, worker) for each task below `count`. `worker` is below context.threads and picks
// the scratch memory. Cut work into tasks without regard to the number of threads, and add up
// partial sums in task order: then results do not depend on it. A call from inside a task runs
// on that task's thread, as worker 0.
template <class Body>
void parallel_for(const Context& context, std::size_t count, const Body& body) {
  const auto run = [](const void* closure, std::size_t task, std::size_t worker) {
    (*static_cast<const Body*>(closure))(task, worker);
  };
  run_tasks(context, {count, run, &body});
}

}  // namespace unbeam
