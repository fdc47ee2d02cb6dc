"""A volume as the corrections need it: its fields, its processed phase, and where it rains."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from unbeam import _checks, phase
from unbeam._checks import Doubles, Floats
from unbeam._ufuncs import EARTH_RADIUS
from unbeam.errors import InputError
from unbeam.volume import fields, melting, metadata, tree

Mask = NDArray[np.bool_]

_HAIL_DBZ = 57
_MIXED_HAIL_DBZ = 50
_MIXED_HAIL_RHOHV = 0.95


@dataclass(eq=False)
class RainSweep:
    """``phase`` is None if the sweep has none. ``names`` gives the field used for each moment.

    Heights are metres above sea level: ``altitude`` is each ray's, and rain ends at ``ceiling``.
    """

    names: dict[str, str | None]
    kind: tree.Kind
    geometry: tree.Geometry
    altitude: Doubles
    dbz: Floats
    rhohv: Floats | None
    phase: phase.ProcessedPhase | None
    ceiling: float = melting.HIGHEST_RAIN_M

    def heights(self, rays: NDArray[np.intp], gates: NDArray[np.intp]) -> Floats:
        """Of the beam's centre, within metres at any range that matters. The indices broadcast."""
        angle = np.radians(self.geometry.elevation)
        base, slope, bend, distance = (
            term.astype(np.float32)
            for term in (
                self.altitude[rays],
                np.sin(angle)[rays],
                (np.cos(angle) ** 2 / (2 * EARTH_RADIUS))[rays],
                self.geometry.range_m[gates],
            )
        )
        return np.asarray(base + distance * (slope + distance * bend))

    @cached_property
    def frozen(self) -> Mask:
        """Gates in the melting layer or above it."""
        rays, gates = np.ogrid[: self.dbz.shape[0], : self.dbz.shape[1]]
        return self.heights(rays, gates) > self.ceiling

    @cached_property
    def hail(self) -> Mask:
        """Echo too strong for rain, or strong and poorly correlated."""
        hail = self.dbz >= _HAIL_DBZ
        if self.rhohv is not None:
            hail |= (self.dbz >= _MIXED_HAIL_DBZ) & (self.rhohv < _MIXED_HAIL_RHOHV)
        return hail if self.phase is None else hail & self.phase.valid

    @property
    def exclude(self) -> Mask:
        """Gates at which the rain laws do not hold."""
        return self.frozen | self.hail


@dataclass(frozen=True, eq=False)
class Rain:
    """The sweeps that have reflectivity. ``melting_layer`` is None if none was given or found."""

    sweeps: dict[str, RainSweep]
    melting_layer: melting.MeltingLayer | None


def read(
    volume: xr.DataTree,
    *,
    freezing_level: float | None = None,
    field: str | None = None,
    phase_field: str | None = None,
    rhohv_field: str | None = None,
    threads: int | None = None,
) -> Rain:
    """The options are those of `unbeam.correct`."""
    layer = None
    if freezing_level is not None:
        top = _checks.number("freezing_level", freezing_level, -5000, 30_000)
        if 0 < top < 10:
            raise InputError(f"freezing_level is {top:g}, which looks like km; give metres.")
        layer = melting.MeltingLayer(top - melting.USUAL_DEPTH_M, top)
    chosen: dict[fields.Moment, str | None] = {
        "reflectivity": field,
        "phase": phase_field,
        "rhohv": rhohv_field,
    }
    _check_choices(volume, chosen)
    site = metadata.find_site(volume)
    datasets = tree.sweeps(volume)
    sweeps = {}
    for name, dataset in datasets.items():
        try:
            sweep = _read_sweep(dataset, chosen, site.altitude if site else 0.0, threads)
        except InputError as error:
            raise InputError(f"In {name}: {error}") from None
        if sweep is not None:
            sweeps[name] = sweep

    # A sweep with little rain cannot tell that this radar's phase falls, but the others can.
    signs = [one.phase.sign for one in sweeps.values() if one.phase and one.phase.sign_is_sure]
    for name, sweep in sweeps.items():
        if sum(signs) < 0 and sweep.phase and not sweep.phase.sign_is_sure:
            sweep.phase = _process(datasets[name], sweep, -1, threads)

    layer = layer or melting.find(list(_profiles(sweeps.values())))
    if layer is not None:
        for sweep in sweeps.values():
            sweep.ceiling = layer.bottom
    return Rain(sweeps, layer)


def _check_choices(volume: xr.DataTree, chosen: dict[fields.Moment, str | None]) -> None:
    fields.require(volume, "reflectivity", chosen["reflectivity"])
    for moment, name in chosen.items():
        if name is not None and fields.require(volume, moment, name) in fields.added_names(volume):
            raise InputError(
                f"{name} is a result of unbeam, and nothing is corrected twice; "
                "name a measured field, or leave the choice to unbeam."
            )


def _read_sweep(
    dataset: xr.Dataset,
    chosen: dict[fields.Moment, str | None],
    site_altitude: float,
    threads: int | None,
) -> RainSweep | None:
    names: dict[str, str | None] = {
        moment: fields.find(dataset, moment, name) for moment, name in chosen.items()
    }
    if names["reflectivity"] is None or dataset.variables[names["reflectivity"]].size == 0:
        return None
    dbz = fields.values(dataset, names["reflectivity"])
    rhohv = None if names["rhohv"] is None else fields.values(dataset, names["rhohv"])
    altitude = np.full(len(dbz), site_altitude)
    if "altitude" in dataset.variables and dataset.variables["altitude"].shape == altitude.shape:
        altitude = np.nan_to_num(dataset.variables["altitude"].values, nan=site_altitude)
    sweep = RainSweep(
        names,
        tree.kind(dataset),
        tree.geometry(dataset),
        altitude,
        dbz,
        rhohv if rhohv is not None and np.isfinite(rhohv).any() else None,
        None,
    )
    sweep.phase = _process(dataset, sweep, None, threads)
    return sweep


def _process(
    dataset: xr.Dataset, sweep: RainSweep, sign: int | None, threads: int | None
) -> phase.ProcessedPhase | None:
    name = sweep.names["phase"]
    if name is None or sweep.dbz.shape[1] < 2:
        return None
    stored = fields.values(dataset, name)
    if not np.isfinite(stored).any():  # CfRadial 1 gives every sweep every field
        return None
    if str(dataset.variables[name].attrs.get("units")).lower().startswith("rad"):
        stored = np.degrees(stored)
    return phase.process(
        stored, sweep.dbz, sweep.rhohv, range_m=sweep.geometry.range_m, sign=sign, threads=threads
    )


def _profiles(sweeps: Iterable[RainSweep]) -> Iterator[Doubles]:
    for sweep in sweeps:
        if sweep.phase is None or sweep.rhohv is None:
            continue
        cells = np.flatnonzero(sweep.phase.valid & melting.is_stratiform(sweep.dbz))
        rays, gates = np.divmod(cells, sweep.dbz.shape[1])
        yield melting.profile(
            sweep.heights(rays, gates),
            sweep.geometry.range_m[gates],
            sweep.dbz.take(cells),
            sweep.rhohv.take(cells),
        )
