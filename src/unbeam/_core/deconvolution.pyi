import numpy as np
from numpy.typing import NDArray

from unbeam._core import Context

def deconvolve(
    context: Context,
    measured: NDArray[np.float32],
    position: NDArray[np.float64],
    kernel: NDArray[np.float64],
    *,
    method: int,
    beamwidth: float,
    period: int,
    noise: float,
    damping: float,
    iterations: int,
) -> tuple[NDArray[np.float32], NDArray[np.uint8], float, float, float]: ...
