import numpy as np
from numpy.typing import NDArray

from unbeam._checks import Doubles, Floats
from unbeam._core import Context

def flight_planes(
    context: Context,
    dbz: Floats,
    position: Doubles,
    direction: Doubles,
    ranges: Doubles,
    track: Doubles,
    rows: NDArray[np.uintp],
    dx: float,
    dy: float,
    ray_step: float,
    sweep_spacing: float,
    /,
) -> tuple[Floats, Floats]: ...
