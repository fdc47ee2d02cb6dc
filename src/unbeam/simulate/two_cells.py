"""The storm on which the fore and aft methods were first compared: two round rain cells."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from unbeam._checks import Doubles

CENTRES = ((13_000.0, 10_000.0), (19_000.0, 10_000.0))  # along and across the track, m
PEAKS = (30.0, 40.0)  # mm/h
WIDTH = 4_000.0  # at half the peak, m
A, B = 1e-4, 0.8  # one-way attenuation is A * Z**B dB/km

_KNEE_KM = 4.0
_LAPSE_DB_PER_KM = 5.0
_ROUNDING_DB2 = 9.0
_LEAST_RAIN = 1e-12  # mm/h, so that the logarithm is finite everywhere


def storm_dbz(
    x: ArrayLike,
    y: ArrayLike,
    height: ArrayLike = 2_000.0,
    *,
    centres: Sequence[tuple[float, float]] = CENTRES,
    peaks: Sequence[float] = PEAKS,
) -> Doubles:
    """True reflectivity at positions in metres, which broadcast.

    At the ground each cell rains ``peak * exp(-4 ln2 (distance / 4 km)**2)`` mm/h, and
    ``Z = 200 R**1.6``. Reflectivity is nearly constant up to 4 km, and falls by 5 dB/km above.
    """
    along, across = np.asarray(x, float), np.asarray(y, float)
    rain = sum(
        peak * np.exp2(-4 * ((along - x0) ** 2 + (across - y0) ** 2) / WIDTH**2)
        for (x0, y0), peak in zip(centres, peaks, strict=True)
    )
    height_km = np.asarray(height, float) / 1000
    return np.asarray(
        10 * np.log10(200) + 16 * np.log10(rain + _LEAST_RAIN) - (_fall(height_km) - _fall(0.0))
    )


def _fall(height_km: Doubles | float) -> Doubles:
    above_knee = _LAPSE_DB_PER_KM * (height_km - _KNEE_KM)
    return np.asarray((above_knee + np.sqrt(above_knee**2 + 4 * _ROUNDING_DB2)) / 2)
