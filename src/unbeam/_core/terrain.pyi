import numpy as np
from numpy.typing import NDArray

from unbeam._checks import Doubles, Floats
from unbeam._core import Context

__all__ = ["raise_skyline", "terrain_fraction"]

def terrain_fraction(
    context: Context,
    heights: Floats,
    elevation: Floats,
    first_gate: float,
    gate_length: float,
    altitude: float,
    beamwidth: float,
    pattern: Doubles | None,
    pattern_step: float,
    first_profile: NDArray[np.uint32] | None,
    weights: Floats | None,
    /,
) -> Floats: ...
def raise_skyline(
    context: Context,
    raster: Floats,
    row: Floats,
    column: Floats,
    knot_spacing: float,
    first_gate: float,
    gate_length: float,
    altitude: float,
    heights: Floats,
    /,
) -> None: ...
