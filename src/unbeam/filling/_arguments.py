"""Checks of the arguments that the functions of this package share."""

import math

import numpy as np
from numpy.typing import ArrayLike

from unbeam import _checks, _ufuncs
from unbeam._checks import Doubles
from unbeam.errors import InputError

_TINY = math.ulp(0.0)
_HUGE = float(np.finfo(np.float64).max)
_HEIGHT = "a height in metres above sea level"

# The lowest and highest value of each argument, and what to ask for when it is outside.
_LIMITS = {
    "range_m": (0.0, _HUGE, "a slant range in metres, not below zero"),
    "elevation": (-360.0, 360.0, "degrees above the horizontal"),
    "altitude": (-1e4, 1e8, _HEIGHT),
    "ground": (-1e4, 1e4, _HEIGHT),
    "base": (-math.inf, _HUGE, _HEIGHT),
    "earth_radius": (1e6, 1e15, "metres, such as 8.495e6"),
    "beamwidth": (_TINY, 90.0, "the half-power width in degrees, above 0 and at most 90"),
    "width": (0.0, math.inf, "the cloud's width in metres, not below zero"),
    "filling": (0.0, 1.0, "a share of the beam from 0 to 1"),
    "wavelength": (1e-4, 1.0, "metres, such as 0.032"),
    "peak_power": (_TINY, _HUGE, "watts, above zero"),
    "gain_db": (-30.0, 100.0, "decibels, such as 35"),
    "pulse_width": (_TINY, 0.01, "seconds, such as 6e-6"),
}
_LIMITS["vertical_beamwidth"] = _LIMITS["beamwidth"]


def bounded(name: str, values: ArrayLike) -> Doubles:
    """An array whose values are missing, or possible for an argument of this name."""
    array = _checks.real_array(name, values, np.float64)
    if name in _LIMITS:
        low, high, wanted = _LIMITS[name]
        outside = (array < low) | (array > high)
        if outside.any():
            verb = "holds" if array.ndim else "is"
            raise InputError(f"{name} {verb} {array[outside][0]:g}; give {wanted}.")
    return array


def broadcastable(**arguments: ArrayLike) -> dict[str, Doubles]:
    """The arguments as bounded arrays, if their shapes broadcast."""
    arrays = {name: bounded(name, values) for name, values in arguments.items()}
    try:
        np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        listed = ", ".join(
            f"{name} is {array.shape}" for name, array in arrays.items() if array.ndim
        )
        raise InputError(
            f"The shapes do not broadcast: {listed}. "
            "Give values per ray a last axis of length 1, as in elevation[:, None]."
        ) from None
    return arrays


def pattern_code(pattern: str) -> np.intc:
    return np.intc(_ufuncs.PATTERNS[_checks.choice("pattern", pattern, _ufuncs.PATTERNS)])
