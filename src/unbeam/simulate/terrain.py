"""Made-up landscapes around a radar."""

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from unbeam.terrain import Terrain


def landscape(heights: ArrayLike, *, latitude: float, longitude: float, cell_m: float) -> Terrain:
    """Heights (north, east) with the radar in the middle; distances from the radar are true."""
    rows, columns = np.shape(heights)
    y, x = ((np.arange(count) - (count - 1) / 2) * cell_m for count in (rows, columns))
    crs = CRS(proj="aeqd", lat_0=latitude, lon_0=longitude, datum="WGS84")
    return Terrain.from_array(heights, x=x, y=y, crs=crs.to_wkt())


def hills(seed: int = 0, *, latitude: float = 47.0, longitude: float = 8.0) -> Terrain:
    """A plain at sea level, 80 km across, with hills that rise 0.5° to 2° above the horizon."""
    random = np.random.default_rng(seed)
    axis = np.linspace(-40e3, 40e3, 401)
    heights = np.zeros((len(axis), len(axis)))
    for azimuth in random.uniform(0, 2 * np.pi, 8):
        distance = random.uniform(8e3, 30e3)
        north, east = (
            np.exp(-(((axis - distance * along(azimuth)) / random.uniform(1e3, 4e3)) ** 2))
            for along in (np.cos, np.sin)
        )
        top = distance * np.radians(random.uniform(0.5, 2))
        heights = np.maximum(heights, top * np.outer(north, east))
    return landscape(heights, latitude=latitude, longitude=longitude, cell_m=200)
