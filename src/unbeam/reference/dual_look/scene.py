"""The looks with their gaps filled, their rays, and differences as sparse matrices."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from unbeam._checks import Doubles
from unbeam.attenuation import Look

GAP_WEIGHT = 0.02
MAX_GAP_M = 2000


@dataclass(frozen=True)
class Estimate:
    dbz: Doubles
    k: Doubles


class Rays:
    """Parallel rays one column apart, interpolated quadratically to the cells of each row."""

    def __init__(self, shape: tuple[int, ...], squint: float, dx: float, dy: float) -> None:
        rows, self.columns = shape
        self.sine, self.cosine = np.sin(np.radians(squint)), np.cos(np.radians(squint))
        self.slope = self.sine / abs(self.cosine) * dy / dx
        self.step = 2 * dy / 1000 / abs(self.cosine)  # two-way km for each row
        self.rows = np.arange(rows) if self.cosine > 0 else np.arange(rows)[::-1]
        shift = abs(self.slope) * self.rows
        whole = np.floor(shift + 0.5).astype(int)
        rest = (whole - shift) * np.sign(self.slope)
        self.first = whole.max() - whole if self.slope > 0 else whole
        self.taps = np.column_stack([rest * (rest - 1) / 2, 1 - rest**2, rest * (rest + 1) / 2])
        self.count = self.columns + whole.max() + 2
        # The rays that come in through a side, from the corner outward.
        order = np.arange(whole.max() + 1)
        self.outside = order[::-1] if self.slope > 0 else self.columns + 1 + order

    def at(self, rays: Doubles, row: int) -> Doubles:
        return np.correlate(rays[self.first[row] :][: self.columns + 2], self.taps[row])

    def add(self, rays: Doubles, row: int, values: Doubles) -> None:
        rays[self.first[row] :][: self.columns + 2] += np.convolve(values, self.taps[row])

    def integrate(self, field: Doubles, rays: Doubles | None = None, back: bool = False) -> Doubles:
        """2∫field dr, on top of what ``rays`` hold. ``back`` gives the transpose."""
        rays = np.zeros(self.count) if rays is None else rays
        integral = field * self.step / 2
        for row in self.rows[::-1] if back else self.rows:
            integral[row] += self.at(rays, row)
            self.add(rays, row, field[row] * self.step)
        return integral


class Scene:
    def __init__(
        self,
        looks: Sequence[Look],
        *,
        dx: float,
        dy: float,
        a: float,
        b: float,
        noise_db: float | None = None,
    ) -> None:
        self.dx, self.dy, self.a, self.beta = dx, dy, a, b * np.log(10) / 10
        self.free_offset = [isinstance(look.offset_db, str) for look in looks]
        offsets = [0 if isinstance(look.offset_db, str) else look.offset_db for look in looks]
        measured = np.array([look.dbz for look in looks], float) - np.reshape(offsets, (-1, 1, 1))
        self.shape = measured.shape[1:]
        self.rays = [Rays(self.shape, look.squint, dx, dy) for look in looks]
        self.count = np.isfinite(measured).sum(axis=0)
        self.filled = np.array([fill_gaps(look, dx, dy) for look in measured])
        guessed = np.isfinite(self.filled) & (self.count == 0)
        self.weights = np.where(np.isfinite(measured), 1, GAP_WEIGHT * guessed)
        self.dbz = np.nan_to_num(self.filled)
        self.mean = (self.weights * self.dbz).sum(axis=0) / (self.weights.sum(axis=0) + 1e-30)
        twists = np.diff(np.diff(measured[0] - measured[1], axis=0), axis=1)
        self.noise_db = noise_db or max(np.nanmedian(np.abs(twists)) / 0.6745 / np.sqrt(8), 0.05)


def fill_gaps(dbz: Doubles, dx: float, dy: float) -> Doubles:
    along, along_cells = _bridge_rows(dbz)
    across, across_cells = (result.T for result in _bridge_rows(dbz.T))
    best = np.where(along_cells * dx <= across_cells * dy, along, across)
    return np.where(np.minimum(along_cells * dx, across_cells * dy) <= MAX_GAP_M, best, np.nan)


def _bridge_rows(dbz: Doubles) -> tuple[Doubles, Doubles]:
    """Linear interpolation along each row, and the length of the gap that holds each cell."""
    index, known = np.arange(dbz.shape[1]), np.isfinite(dbz)
    before = np.maximum.accumulate(np.where(known, index, -np.inf), axis=1)
    after = np.minimum.accumulate(np.where(known, index, np.inf)[:, ::-1], axis=1)[:, ::-1]
    bridged = dbz.copy()
    for row, has in zip(bridged, known, strict=True):
        if has.any():
            row[:] = np.interp(index, index[has], row[has])
    return bridged, after - before - 1


def stencil(shape: tuple[int, ...], taps: Sequence[Sequence[float]]) -> sparse.csr_array:
    """Applies the 2-D ``taps`` to a flattened field, wherever they fit."""
    kernel = np.array(taps, float)
    cells = np.arange(np.prod(shape)).reshape(shape)
    corners = cells[: shape[0] + 1 - kernel.shape[0], : shape[1] + 1 - kernel.shape[1]].ravel()
    identity = sparse.eye_array(cells.size, format="csr")
    return sum(tap * identity[corners + y * shape[1] + x] for (y, x), tap in np.ndenumerate(kernel))


def curvatures(shape: tuple[int, ...]) -> list[sparse.csr_array]:
    """The second differences xx, yy and xy."""
    return [stencil(shape, taps) for taps in ([[1, -2, 1]], [[1], [-2], [1]], [[1, -1], [-1, 1]])]


def within(matrix: sparse.csr_array, cells: Doubles) -> Doubles:
    """1 for each row of ``matrix`` that touches only these cells, else 0."""
    return np.asarray(abs(matrix) @ (cells.ravel() == 0) == 0, float)


def gram(matrix: sparse.csr_array, weight: Doubles | float = 1.0) -> sparse.csr_array:
    return matrix.T @ sparse.diags_array(weight * np.ones(matrix.shape[0])) @ matrix
