// Banded matrices, stored so that a block of rows can be applied from registers.
#pragma once

#include <cstddef>

#include "core/view.hpp"

namespace unbeam::deconvolution {

constexpr std::size_t kBlockRows = 12;

// What one input row adds to each output row of a block.
struct Column {
  float weights[kBlockRows];
};

// A block whose rows each have `taps` weights takes this many columns.
constexpr std::size_t block_columns(std::size_t taps) { return taps + kBlockRows - 1; }

// output[i] = sum of weight[k] * input[i + k].
struct Filter {
  const Column* columns = nullptr;
  std::size_t taps = 0;
};

// A triangular solve, in place. The last tap of each row scales the row itself, and the others
// weigh the rows solved before it. Blocks beyond the table repeat its last one.
struct Recurrence {
  View<Column> blocks;
  std::size_t taps = 0;
};

// The two halves of a solve with L D Lᵀ. `backward` lists the rows of each block last first.
struct Factor {
  Recurrence forward;
  Recurrence backward;
  std::size_t memory = 0;  // rows after which an end of the matrix is no longer felt
};

// Fills block_columns(taps) zeroed columns.
void lay_out_filter(const double* weights, std::size_t taps, bool reversed, Column* columns);

struct FactorMemory {
  View<Column> forward;
  View<Column> backward;
  View<double> generators;  // two rows of `taps`
};

// Factors the Toeplitz matrix A Aᵀ + damping² I by Schur's algorithm, until its rows settle or the
// tables are full. A solve multiplies by 1 + damping² as well, which keeps the mean.
Factor factorise(const double* autocorrelation, std::size_t taps, double damping,
                 const FactorMemory& memory);

}  // namespace unbeam::deconvolution
