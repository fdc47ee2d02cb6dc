from typing import Any

import numpy as np
from numpy.typing import NDArray

from unbeam._core import Context

def dual_look(
    context: Context,
    looks: list[tuple[NDArray[np.float32], float, float, bool]],
    boundary: NDArray[np.float32] | None,
    options: dict[str, float],
    /,
) -> dict[str, Any]: ...
