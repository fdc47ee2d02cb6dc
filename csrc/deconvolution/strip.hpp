// A strip of rings on the grid: what the vector kernels share with the code that calls them.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/isa.hpp"
#include "core/view.hpp"
#include "deconvolution/grid.hpp"

namespace unbeam::deconvolution {

// How the caller's values become a solver's.
enum class Unit : std::uint8_t { linear, db, power_of_db };

struct Sweep {
  const Grid* grid = nullptr;
  View<const float> measured;
  float* values = nullptr;
  std::uint8_t* flag = nullptr;
};

// The grid's nodes with `margin` rows on each side, which a circle fills by wrapping around.
// Until they are filled, nodes without a ray hold infinity, and gates without echo NaN.
struct Strip {
  std::size_t index = 0;
  Row* rows = nullptr;
  std::size_t count = 0;  // at least the nodes and both margins
  std::size_t margin = 0;
};

constexpr std::size_t kBundledStrips = 2;

// Neighbouring strips, `stride` rows apart. A strip is one cache line of each ray, and the sweep is
// read and written far faster several lines at a time.
struct Bundle {
  Strip first;
  std::size_t strips = 1;
  std::size_t stride = 0;

  Strip operator[](std::size_t strip) const {
    return {first.index + strip, first.rows + strip * stride, first.count, first.margin};
  }
};

// Fills the strips, and tells whether anything in them is missing.
template <Isa>
bool gather(const Sweep& sweep, Unit unit, const Bundle& bundle);

// Draws straight lines through the holes, and holds the end values. `distance` gets each row's
// distance from the nearest gate without echo.
template <Isa>
void fill_holes(const Strip& strip, Row* distance);

// Writes a solution and its flags to the rays. Where it is not finite, the measured value is kept.
// `distance` has the bundle's stride, and is null if nothing was missing.
template <Isa>
void scatter(const Sweep& sweep, Unit unit, const Bundle& bundle, const Row* distance);

}  // namespace unbeam::deconvolution
