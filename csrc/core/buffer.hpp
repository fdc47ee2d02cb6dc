// Memory that a plan owns. Allocation reports failure without an exception.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>

namespace unbeam {

template <class T>
class Buffer {
 public:
  // Replaces the contents with `count` zeroed elements.
  [[nodiscard]] bool allocate(std::size_t count) {
    const bool fits = count <= PTRDIFF_MAX / sizeof(T) / 2;
    data_.reset(fits ? new (std::nothrow) T[count]() : nullptr);
    size_ = data_ ? count : 0;
    return data_ != nullptr;
  }

  T* data() { return data_.get(); }
  const T* data() const { return data_.get(); }
  std::size_t size() const { return size_; }
  T& operator[](std::size_t index) { return data_[index]; }
  const T& operator[](std::size_t index) const { return data_[index]; }

 private:
  std::unique_ptr<T[]> data_;
  std::size_t size_ = 0;
};

}  // namespace unbeam
