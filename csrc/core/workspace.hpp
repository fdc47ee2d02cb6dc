// Cuts the caller's scratch memory into aligned arrays.
//
// Write one function that takes every array from a Workspace. Called on an empty Workspace it
// measures the need, and called on the caller's memory it lays the arrays out, so the size query
// and the run cannot disagree.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/view.hpp"

namespace unbeam {

class Workspace {
 public:
  Workspace() = default;
  explicit Workspace(void* memory)
      : start_(static_cast<char*>(memory) +
               (-reinterpret_cast<std::uintptr_t>(memory) % kAlignment)) {}

  // Uninitialised, and null while measuring.
  template <class T>
  T* take(std::size_t count) {
    if (count > (kLimit - used_) / sizeof(T)) {
      overflowed_ = true;
      return nullptr;
    }
    const std::size_t offset = used_;
    used_ += round_up(count * sizeof(T), kAlignment);
    return start_ != nullptr ? reinterpret_cast<T*>(start_ + offset) : nullptr;
  }

  template <class T>
  View<T> take(std::size_t rows, std::size_t columns) {
    std::size_t count = 0;
    if (__builtin_mul_overflow(rows, columns, &count)) count = SIZE_MAX;
    return {take<T>(count), rows, columns};
  }

  // Room for a nested Workspace that measured `bytes`, for each worker: Workspace(view[worker]).
  View<char> take_per_worker(std::size_t workers, std::size_t bytes) {
    return take<char>(workers, round_up(bytes, kAlignment));
  }

  // What the caller must supply, whatever its alignment.
  std::size_t bytes() const { return used_ + kAlignment; }
  bool overflowed() const { return overflowed_; }

 private:
  static constexpr std::size_t kAlignment = 64;
  static constexpr std::size_t kLimit = (SIZE_MAX >> 2U) + 1;

  char* start_ = nullptr;
  std::size_t used_ = 0;
  bool overflowed_ = false;
};

}  // namespace unbeam
