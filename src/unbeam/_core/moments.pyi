import numpy as np
from numpy.typing import NDArray

from unbeam._core import Context

def moments_from_iq(
    context: Context,
    h: NDArray[np.float32] | NDArray[np.int16],
    v: NDArray[np.float32] | NDArray[np.int16] | None,
    fields: dict[str, NDArray[np.float32]],
    range_m: NDArray[np.float64] | None,
    noise_h: float,
    noise_v: float,
    min_snr: float,
    nyquist: float,
    constant_db: float,
    /,
) -> tuple[float, float] | None: ...
