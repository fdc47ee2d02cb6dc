// Arrays that someone else owns, and the arithmetic of their sizes.
#pragma once

#include <cstddef>

namespace unbeam {

// The widest vector of any instruction set, in floats. Plain code sizes scratch memory with it.
constexpr std::size_t kMaxLanes = 16;

constexpr std::size_t divide_up(std::size_t count, std::size_t step) {
  return (count + step - 1) / step;
}

constexpr std::size_t round_up(std::size_t count, std::size_t step) {
  return divide_up(count, step) * step;
}

// A contiguous row-major matrix: view[row][column].
template <class T>
struct View {
  T* data = nullptr;
  std::size_t rows = 0;
  std::size_t columns = 0;

  T* operator[](std::size_t row) const { return data + row * columns; }
  std::size_t size() const { return rows * columns; }

  // Up to `count` rows from `first`: fewer at the end of the matrix.
  View block(std::size_t first, std::size_t count) const {
    return {(*this)[first], count < rows - first ? count : rows - first, columns};
  }
};

}  // namespace unbeam
