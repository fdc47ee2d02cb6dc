"""Blockage from terrain in plain NumPy and SciPy."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates

from unbeam._checks import Doubles
from unbeam.beam import Beam

EARTH_RADIUS = 4 / 3 * 6_371_000.0


def from_heights(
    heights: ArrayLike,
    *,
    range_m: ArrayLike,
    elevation: ArrayLike,
    altitude: float,
    beam: Beam | float,
) -> Doubles:
    """The blocked fraction of each gate."""
    r = np.asarray(range_m, dtype=float)
    sine = np.sin(np.radians(np.reshape(elevation, (-1, 1))))
    centre = np.sqrt(r**2 + EARTH_RADIUS**2 + 2 * r * EARTH_RADIUS * sine) - EARTH_RADIUS + altitude
    angle = np.degrees((np.asarray(heights) - centre) / np.where(r > 0, r, np.nan))
    skyline = np.maximum.accumulate(np.where(np.isfinite(angle), angle, -np.inf), axis=1)
    if not isinstance(beam, Beam):
        u = np.clip(skyline / (beam / 2), -1, 1)
        return np.asarray((u * np.sqrt(1 - u**2) + np.arcsin(u) + np.pi / 2) / np.pi)
    step = beam.width / 1000
    power = beam.moving(0).kernel(step)
    tops = (np.arange(len(power)) + 1 - len(power) / 2) * step
    return np.asarray(np.interp(skyline, tops, np.cumsum(power), left=0))


def skyline(
    raster: ArrayLike, row: ArrayLike, column: ArrayLike, distance: ArrayLike, altitude: float
) -> Doubles:
    """The elevation in degrees of the highest terrain so far, at (rays, points) of a raster."""
    ground = map_coordinates(np.asarray(raster, dtype=float), [row, column], order=1, cval=np.nan)
    arc, radius = np.asarray(distance) / EARTH_RADIUS, EARTH_RADIUS + ground - altitude
    angle = np.arctan2(radius * np.cos(arc) - EARTH_RADIUS, radius * np.sin(arc))
    return np.asarray(np.degrees(np.fmax.accumulate(angle, axis=1)))
