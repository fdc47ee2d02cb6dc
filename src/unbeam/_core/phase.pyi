from typing import Any

from unbeam._checks import Floats
from unbeam._core import Context

def process_phase(
    context: Context,
    phidp: Floats,
    dbz: Floats,
    rhohv: Floats | None,
    first_gate_m: float,
    gate_length_m: float,
    window_m: float,
    min_rhohv: float,
    min_range_m: float,
    offset: float,
    fold: int,
    sign: int,
    /,
) -> tuple[Any, ...]: ...
