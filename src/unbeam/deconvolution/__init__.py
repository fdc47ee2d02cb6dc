"""Deconvolution: a scan with several rays per beamwidth holds detail finer than the beam."""

from unbeam.deconvolution.grid import SparseScanError
from unbeam.deconvolution.planning import ScanPlan, decorrelation_time, plan
from unbeam.deconvolution.solver import (
    METHODS,
    Flag,
    Sharpened,
    SharpenedLinear,
    solve,
    solve_linear,
)

__all__ = [
    "METHODS",
    "Flag",
    "ScanPlan",
    "Sharpened",
    "SharpenedLinear",
    "SparseScanError",
    "decorrelation_time",
    "plan",
    "solve",
    "solve_linear",
]
