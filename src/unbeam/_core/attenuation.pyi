import numpy as np
from numpy.typing import NDArray

from unbeam._checks import Flags, Floats
from unbeam._core import Context

def single_look(
    context: Context,
    dbz: Floats,
    phidp: Floats,
    rain: NDArray[np.bool_],
    gate_length_m: float,
    alpha: float,
    b: float,
    stretch_deg: float,
    corrected: Floats,
    pia: Floats,
    k: Floats,
    flag: Flags,
    /,
) -> None: ...
