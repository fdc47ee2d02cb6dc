"""An elevation model: rasters, each on its own grid, that need not be in memory."""

from dataclasses import dataclass, field
from typing import Any, Protocol
from uuid import uuid4

import numpy as np
from numpy.typing import ArrayLike

from unbeam import _checks
from unbeam.errors import InputError


class Raster(Protocol):
    """Heights in metres with NaN for voids: an array, or a file that is read by the window."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    def __getitem__(self, window: tuple[slice, slice], /) -> Any: ...


@dataclass(frozen=True, eq=False)
class Tile:
    """One raster.

    Attributes:
        transform: (a, b, c, d, e, f) as in rasterio. The corner of the cell in row i and column j
            is at x = a j + b i + c, y = d j + e i + f.
        crs: of x and y, in any form that pyproj takes. None means longitude and latitude.
    """

    heights: Raster
    transform: tuple[float, float, float, float, float, float]
    crs: str | None = None


@dataclass(frozen=True)
class Terrain:
    """Tiles, and the name that messages call them by. Where tiles overlap, the higher counts."""

    tiles: tuple[Tile, ...] = field(compare=False, repr=False)
    name: str = "the terrain"
    # Survives pickling, so that a worker finds the skyline that it traced for an earlier job.
    _identity: str = field(default_factory=lambda: uuid4().hex, init=False, repr=False)

    @classmethod
    def from_array(
        cls, heights: ArrayLike, *, x: ArrayLike, y: ArrayLike, crs: str | None = None
    ) -> "Terrain":
        """Heights (y, x) in metres, on evenly spaced cell centres.

        Without ``crs``, x is longitude and y is latitude.
        """
        raster = _checks.field("heights", heights, ("y", "x")).copy()
        left, width = _axis("x", x, raster.shape[1], "column")
        top, height = _axis("y", y, raster.shape[0], "row")
        return cls((Tile(raster, (width, 0, left, 0, height, top), crs),))


def _axis(name: str, values: ArrayLike, count: int, per: str) -> tuple[float, float]:
    """The outer edge of the first cell, and the step."""
    centres = _checks.coordinate(name, values, count, per)
    step = float(centres[-1] - centres[0]) / max(count - 1, 1)
    if step == 0 or np.abs(np.diff(centres) / step - 1).max() > 0.05:
        raise InputError(f"{name} must change in even steps; resample the heights first.")
    return float(centres[0]) - step / 2, step
