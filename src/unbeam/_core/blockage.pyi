from typing import Any

from unbeam._checks import Doubles, Flags, Floats
from unbeam._core import Context

def correct_blockage(
    context: Context,
    azimuth: Doubles,
    dbz: Floats,
    phidp: Floats,
    unfolded: Floats,
    rhohv: Floats | None,
    exclude: Flags | None,
    named: Flags | None,
    prior_loss: Floats | None,
    prior_sigma: Floats | None,
    first_gate_m: float,
    gate_length_m: float,
    alpha: float,
    method: int,
    /,
) -> tuple[Floats, Flags, list[tuple[Any, ...]], Floats]: ...
