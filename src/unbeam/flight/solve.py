"""Attenuation, half-plane by half-plane."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from unbeam import _runtime, attenuation
from unbeam._checks import Flags, Floats
from unbeam.flight.planes import Look, Planes
from unbeam.flight.result import Flag
from unbeam.flight.settings import Settings

_NEGLIGIBLE_LOSS_DB = 0.5
_LEAST_CELLS = 1000
_LEAST_COMPARED_DBZ = 10.0
_LEAST_NOISE_DB = 0.5
_LEAST_SQUINT_APART = 20.0
_SOLVED = ("dbz", "k", "pia_fore", "pia_aft")


@dataclass(frozen=True)
class Solved:
    """``fields`` are named as in FlightGrid, and laid out as the planes' looks."""

    planes: Planes
    fields: dict[str, Floats]
    flag: Flags


def compare_antennas(planes: Planes, settings: Settings) -> tuple[float, float]:
    """Aft minus fore calibration and each look's noise in dB, from cells without path loss.

    The solver cannot find the noise itself: interpolation hides it from cell to cell.
    """
    a, b = settings.law
    strongest = np.fmax.reduce(np.fmax(planes.fore.dbz, planes.aft.dbz), axis=1, initial=-99)
    most_loss = 2 * a * 10 ** (0.1 * b * strongest.astype(float).clip(max=99)) * planes.cell / 1000
    clear = np.concatenate([most_loss[rows].cumsum() for rows in planes.slices()])
    fore, aft = (look.dbz[clear < _NEGLIGIBLE_LOSS_DB] for look in (planes.fore, planes.aft))
    difference = (aft - fore)[aft + fore > 2 * _LEAST_COMPARED_DBZ]
    offset, noise = 0.0, 1.0
    if difference.size >= _LEAST_CELLS:
        offset = float(np.median(difference))
        noise = float(1.4826 * np.median(np.abs(difference - offset)) / np.sqrt(2))
    return (
        offset if settings.offset_db is None else settings.offset_db,
        settings.noise_db or max(noise, _LEAST_NOISE_DB),
    )


def solve(
    planes: Planes, settings: Settings, offset_db: float, noise_db: float, threads: int | None
) -> Solved:
    """Cells that lie outside one of the looks keep what the other measured."""
    fore, aft = planes.fore, planes.aft
    fields = {name: np.full_like(fore.dbz, np.nan) for name in _SOLVED}
    fields["dbz"], flag = _as_measured(fore, aft, offset_db)
    shared = np.isfinite(fore.slope + aft.slope) & np.isfinite(fields["dbz"])
    a, b = settings.law

    def solve_plane(rows: slice) -> None:
        window = _window(rows, shared, fields["dbz"])
        if window is None:
            return
        squint = [_squint(look, window, shared[window], b) for look in (fore, aft)]
        if not squint[0] - squint[1] >= _LEAST_SQUINT_APART:
            return
        result = attenuation.dual_look(
            *(fore.dbz[window], aft.dbz[window]),
            dx=planes.cell,
            dy=planes.cell,
            squint=(squint[0], squint[1]),
            method=settings.method,
            a=a,
            b=b,
            noise_db=noise_db,
            offset_db=offset_db,
            require_overlap=False,
            threads=1,
        )
        np.copyto(flag[window], result.flag, where=shared[window])
        for name in _SOLVED:
            np.copyto(fields[name][window], getattr(result, name), where=shared[window])

    with ThreadPoolExecutor(_runtime.thread_count(threads)) as pool:
        list(pool.map(solve_plane, planes.slices()))
    return Solved(planes, {**fields, "fore": fore.dbz, "aft": aft.dbz}, flag)


def _as_measured(fore: Look, aft: Look, offset_db: float) -> tuple[Floats, Flags]:
    echoes = np.isfinite(fore.dbz).view(np.uint8) + np.isfinite(aft.dbz).view(np.uint8)
    by_echoes = [Flag.NO_ECHO, Flag.ONE_LOOK | Flag.UNCORRECTED, Flag.UNCORRECTED]
    flag = np.array(by_echoes, np.uint8)[echoes]
    flag[np.isnan(fore.slope) & np.isnan(aft.slope)] = Flag.NOT_SEEN
    dbz = np.fmax(fore.dbz, aft.dbz)
    np.copyto(dbz, (fore.dbz + aft.dbz - np.float32(offset_db)) / 2, where=echoes == 2)
    return dbz, flag


def _window(rows: slice, shared: NDArray[np.bool_], dbz: Floats) -> tuple[slice, slice] | None:
    """The echo of one plane, out to the last row that both looks saw."""
    wanted = np.flatnonzero(shared[rows].any(axis=1))
    if wanted.size == 0:
        return None
    echo = np.isfinite(dbz[rows][: wanted[-1] + 1])
    near, columns = int(echo.any(axis=1).argmax()), np.flatnonzero(echo.any(axis=0))
    if wanted[-1] - near < 3 or np.ptp(columns) < 3:
        return None
    return slice(rows.start + near, rows.start + wanted[-1] + 1), slice(columns[0], columns[-1] + 1)


def _squint(look: Look, window: tuple[slice, slice], shared: NDArray[np.bool_], b: float) -> float:
    """The look's mean squint in degrees over the cells that attenuate."""
    dbz, slope = look.dbz[window][shared], look.slope[window][shared]
    weight = np.exp(np.float32(0.23 * b) * np.fmax(dbz, -30).clip(max=80))
    return float(np.degrees(np.arctan(np.average(slope, weights=weight))))
