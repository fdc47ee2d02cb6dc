// Damped least squares: x = (1 + ε²) Aᵀ (A Aᵀ + ε² I)⁻¹ y.
//
// That solves (AᵀA + ε² I) x = Aᵀ y with x reaching beyond the sector as far as the beam does. In
// this form the matrix is exactly Toeplitz, and rounding grows as 1/ε, not 1/ε², so floats suffice.
// A circle is solved as a sector that wraps on until its ends are no longer felt.
#pragma once

#include "core/workspace.hpp"
#include "deconvolution/plan.hpp"
#include "deconvolution/strip.hpp"

namespace unbeam::deconvolution {

// Needs adjoint.taps + kBlockRows spare rows on each side. The solution starts
// adjoint.taps / 2 rows before `rows`.
template <Isa>
void solve_damped(const Factor& factor, const Filter& adjoint, Row* rows, std::size_t count);

void measure_damped(const Plan& plan, Workspace& workspace);
void run_damped(const Plan& plan, const Sweep& sweep, Workspace workspace, Output& output);

}  // namespace unbeam::deconvolution
