#include "deconvolution/band.hpp"

#include <algorithm>
#include <cmath>

namespace unbeam::deconvolution {
namespace {

// Diagonals are dropped while their sum stays under this share of the smallest eigenvalue.
constexpr double kNegligibleTail = 2e-5;

// Rows have settled when what is left to fold into them is this small beside the diagonal.
constexpr double kSettled = 1e-5;

std::size_t significant_taps(const double* autocorrelation, std::size_t taps, double damping) {
  double tail = 0;
  while (taps > 1) {
    tail += 2 * autocorrelation[taps - 1];
    if (tail > kNegligibleTail * damping * damping) break;
    --taps;
  }
  return taps;
}

// Turns one column of the Cholesky factor into the next, and gives the size of the remainder.
double rotate(double* column, double* rest, std::size_t taps) {
  const double reflection = taps > 1 ? rest[1] / column[0] : 0;
  const double scale = 1 / std::sqrt(1 - reflection * reflection);
  double remainder = 0;
  for (std::size_t lag = 0; lag < taps; ++lag) {
    const double shifted = lag + 1 < taps ? rest[lag + 1] : 0;
    rest[lag] = (shifted - reflection * column[lag]) * scale;
    column[lag] = (column[lag] - reflection * shifted) * scale;
    remainder += rest[lag] * rest[lag];
  }
  return std::sqrt(remainder) / column[0];
}

// Column `index` of the factor is a column of the forward solve and a row of the backward one.
void enter(const double* column, std::size_t taps, std::size_t index, double gain,
           const FactorMemory& memory) {
  const double inverse = 1 / column[0];
  const std::size_t from_end = kBlockRows - 1 - index % kBlockRows;
  Column* backward = memory.backward[index / kBlockRows] + from_end + taps - 1;
  for (std::size_t lag = 0; lag < taps; ++lag) {
    const auto weight = static_cast<float>(-column[lag] * inverse);
    (backward - lag)->weights[from_end] =
        lag == 0 ? static_cast<float>(gain * inverse * inverse) : weight;
    const std::size_t block = (index + lag) / kBlockRows;
    const std::size_t row = (index + lag) % kBlockRows;
    if (block < memory.forward.rows) {
      memory.forward[block][row + taps - 1 - lag].weights[row] = lag == 0 ? 1 : weight;
    }
  }
}

}  // namespace

void lay_out_filter(const double* weights, std::size_t taps, bool reversed, Column* columns) {
  for (std::size_t row = 0; row < kBlockRows; ++row) {
    for (std::size_t tap = 0; tap < taps; ++tap) {
      columns[row + tap].weights[row] =
          static_cast<float>(weights[reversed ? taps - 1 - tap : tap]);
    }
  }
}

Factor factorise(const double* autocorrelation, std::size_t taps, double damping,
                 const FactorMemory& memory) {
  taps = significant_taps(autocorrelation, taps, damping);
  double* column = memory.generators[0];
  double* rest = memory.generators[1];
  const double diagonal = std::sqrt(autocorrelation[0] + damping * damping);
  for (std::size_t lag = 0; lag < taps; ++lag) {
    column[lag] = rest[lag] = autocorrelation[lag] / diagonal;
  }
  column[0] = diagonal;
  rest[0] = 0;

  std::size_t blocks = memory.forward.rows;
  std::size_t cleared = 0;
  bool settled = false;
  for (std::size_t index = 0; index < blocks * kBlockRows; ++index) {
    for (; cleared < std::min(divide_up(index + taps, kBlockRows), blocks); ++cleared) {
      std::fill_n(memory.forward[cleared], block_columns(taps), Column{});
      std::fill_n(memory.backward[cleared], block_columns(taps), Column{});
    }
    enter(column, taps, index, 1 + damping * damping, memory);
    if (!settled && rotate(column, rest, taps) < kSettled) {
      settled = true;
      // The last block must hold nothing but settled columns.
      blocks = std::min(blocks, divide_up(index + taps, kBlockRows) + 1);
    }
  }
  return {{memory.forward.block(0, blocks), taps},
          {memory.backward.block(0, blocks), taps},
          blocks * kBlockRows};
}

}  // namespace unbeam::deconvolution
