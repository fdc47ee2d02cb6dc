#include "deconvolution/damped.hpp"

#include <cstring>

#include "deconvolution/band_vectors.hpp"

namespace unbeam::deconvolution {

template <>
void solve_damped<simd::kIsa>(const Factor& factor, const Filter& adjoint, Row* rows,
                              std::size_t count) {
  const std::size_t blocks = divide_up(count, kBlockRows);
  const std::size_t spare = (adjoint.taps + kBlockRows) * sizeof(Row);
  std::memset(rows - adjoint.taps - kBlockRows, 0, spare);
  std::memset(rows + count, 0, spare);
  for (std::size_t block = 0; block < blocks; ++block) solve_block<1>(factor.forward, rows, block);
  std::memset(rows + count, 0, kBlockRows * sizeof(Row));
  for (std::size_t block = blocks; block-- > 0;) solve_block<-1>(factor.backward, rows, block);
  Row* solution = rows - adjoint.taps / 2;
  apply(adjoint, solution, solution, blocks * kBlockRows);
}

}  // namespace unbeam::deconvolution
