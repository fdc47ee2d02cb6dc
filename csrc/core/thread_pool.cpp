#include "core/thread_pool.hpp"

#ifndef UNBEAM_NO_THREADS

#include <sched.h>

namespace unbeam {
namespace {

// Solvers open parallel regions microseconds apart, and waking from sleep takes far longer.
constexpr int kYieldsBeforeSleep = 200;

}  // namespace

ThreadPool::~ThreadPool() {
  {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
    ++generation_;
  }
  wake_.notify_all();
  for (std::size_t i = 0; i < started_; ++i) pthread_join(threads_[i], nullptr);
}

// pthreads, since std::thread can report failure only by throwing.
bool ThreadPool::start(std::size_t helpers) {
  if (!threads_.allocate(helpers)) return false;
  const auto entry = [](void* pool) -> void* {
    static_cast<ThreadPool*>(pool)->serve();
    return nullptr;
  };
  for (; started_ < helpers; ++started_) {
    if (pthread_create(&threads_[started_], nullptr, entry, this) != 0) return false;
  }
  // A thread may allocate as it starts, which must not fall into a kernel's call.
  while (last_worker_ != started_) sched_yield();
  return true;
}

bool ThreadPool::try_run(const Tasks& tasks) {
  if (busy_.exchange(true)) return false;
  {
    const std::scoped_lock lock(mutex_);
    tasks_ = &tasks;
    next_task_ = 0;
    open_ = true;
    ++generation_;
  }
  wake_.notify_all();
  drain(0);
  {
    // A worker that has not woken by now is not waited for.
    const std::scoped_lock lock(mutex_);
    open_ = false;
  }
  while (working_ != 0) sched_yield();
  busy_ = false;
  return true;
}

void ThreadPool::serve() {
  const std::size_t worker = ++last_worker_;
  std::size_t seen = 0;
  for (;;) {
    for (int i = 0; i < kYieldsBeforeSleep && generation_ == seen; ++i) sched_yield();
    {
      std::unique_lock lock(mutex_);
      wake_.wait(lock, [&] { return generation_ != seen; });
      if (stopping_) return;
      seen = generation_;
      if (!open_) continue;
      ++working_;
    }
    drain(worker);
    --working_;
  }
}

void ThreadPool::drain(std::size_t worker) {
  for (std::size_t task = next_task_++; task < tasks_->count; task = next_task_++) {
    tasks_->run(tasks_->closure, task, worker);
  }
}

}  // namespace unbeam

#endif
