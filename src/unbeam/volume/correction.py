"""Blockage and attenuation of a whole volume."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import unbeam.attenuation
import unbeam.blockage
from unbeam import _checks, _runtime, bands
from unbeam._checks import Flags, Floats
from unbeam.attenuation import SingleLookFlag
from unbeam.beam import Beam
from unbeam.errors import InputError
from unbeam.sitemap import SiteMap
from unbeam.terrain import Terrain
from unbeam.volume import build, fields, metadata, provenance, pyart_radar, rain, summary, tree
from unbeam.volume.flags import Flag
from unbeam.volume.infill import fill_from_above
from unbeam.volume.prior import Prior, prior

Volume = TypeVar("Volume")

_DRIZZLE_DBZ = 10
_LIGHT_RAIN_DBZ = 25
_LIGHT_RAIN_RHOHV = 0.93

_FROM_BLOCKAGE = {
    unbeam.blockage.Flag.CORRECTED: Flag.BLOCKAGE_CORRECTED,
    unbeam.blockage.Flag.FULLY_BLOCKED: Flag.FULLY_BLOCKED,
    unbeam.blockage.Flag.UNSUPPORTED: Flag.BLOCKAGE_UNSUPPORTED,
    unbeam.blockage.Flag.PRIOR: Flag.BLOCKAGE_FROM_PRIOR,
    unbeam.blockage.Flag.CLUTTER: Flag.CLUTTER,
}
_FROM_ATTENUATION = {
    SingleLookFlag.CORRECTED: Flag.ATTENUATION_CORRECTED,
    SingleLookFlag.UNSUPPORTED: Flag.NO_PHASE,
    SingleLookFlag.LIMITED: Flag.ATTENUATION_LIMITED,
}


@dataclass(frozen=True)
class _Settings:
    band: str | None  # None only where a prior does the whole work
    blocked: Sequence[tuple[float, float]] | None
    method: str
    blockage: bool
    attenuation: bool
    alpha: float | None
    threads: int | None


@dataclass(eq=False)
class _Corrected:
    """One sweep's result, as the steps build it up."""

    dbz: Floats
    loss: Floats
    pia: Floats
    sigma: Floats
    flag: NDArray[np.uint16]
    sectors: Sequence[unbeam.blockage.Sector] = ()

    def mark(self, flag: Flag, gates: rain.Mask) -> None:
        self.flag |= gates * np.uint16(flag)

    def mark_as(self, meanings: dict[Any, Flag], flags: Flags) -> None:
        """Takes over the flags of one of the array functions."""
        present = int(np.bitwise_or.reduce(flags, axis=None))
        for theirs, ours in meanings.items():
            if present & theirs:
                self.mark(ours, (flags & np.uint8(theirs)) != 0)

    def has(self, flag: Flag) -> rain.Mask:
        return np.asarray((self.flag & np.uint16(flag)) != 0)


def correct(
    volume: Volume,
    *,
    band: str | None = None,
    blocked: Sequence[tuple[float, float]] | None = None,
    method: str = "adaptive",
    freezing_level: float | None = None,
    blockage: bool = True,
    attenuation: bool = True,
    alpha: float | None = None,
    blockage_map: SiteMap | None = None,
    dem: Terrain | None = None,
    dem_pattern: str | Beam = "disc",
    beamwidth: float | None = None,
    infill: bool = False,
    field: str | None = None,
    phase_field: str | None = None,
    rhohv_field: str | None = None,
    threads: int | None = None,
) -> Volume:
    """Corrects beam blockage and attenuation, and returns a new volume of the kind it was given.

    The result shares the measured fields and adds ``DBZH_CORR = measured + BLOCKAGE + PIA``, its
    ``DBZH_CORR_SIGMA``, ``PHIDP_CORR``, ``KDP_CORR`` and ``FLAG`` (bits of `unbeam.volume.Flag`).
    They replace those of an earlier run. `unbeam.volume.summarise` tells what was found.

    Args:
        volume: A DataTree in xradar's model, one sweep's Dataset, or a Py-ART radar.
        band: "S", "C" or "X", if the volume's wavelength is missing or wrong.
        blocked, method: As in `unbeam.blockage.correct`. They apply to PPIs.
        freezing_level: Metres above sea level. Rain ends 700 m lower. By default the melting layer
            is found from the correlation, and failing that rain ends at 6 km.
        blockage, attenuation: False leaves that correction out.
        alpha: Attenuation in dB per degree of phase, in place of the band's.
        blockage_map, dem: What is known of the site, which also serves where there is no phase.
        dem_pattern: The beam that the terrain cuts: "disc", "gaussian", "dish" or a `Beam`.
        beamwidth: Degrees, for ``dem``, if the volume's is missing or wrong.
        infill: Fill fully blocked gates from the lowest clear sweep above.
        field, phase_field, rhohv_field: The fields to use, in place of those found by name.
    """
    measured = _as_tree(volume)
    provenance.check_format(measured.attrs)
    metadata.refuse_tail_radar(measured)
    _checks.choice("method", method, unbeam.blockage.METHODS)
    _runtime.thread_count(threads)
    if alpha is not None:
        alpha = _checks.number("alpha", alpha, 0.001, 2)
    has_prior = blockage and not (blockage_map is None and dem is None)
    fields.require(measured, "reflectivity", field)
    if not has_prior:
        fields.require(measured, "phase", phase_field)
    if band is not None or not has_prior or metadata.find_band(measured) in bands.RAIN_LAWS:
        band = metadata.band(measured, band)
    if beamwidth is not None:
        beamwidth = metadata.beamwidth(measured, beamwidth)

    chosen = {"field": field, "phase_field": phase_field, "rhohv_field": rhohv_field}
    found = rain.read(measured, freezing_level=freezing_level, threads=threads, **chosen)
    settings = _Settings(band, blocked, method, blockage, attenuation, alpha, threads)
    datasets = tree.sweeps(measured)
    results = {}
    for name, sweep in found.sweeps.items():
        known = None
        if has_prior:
            known = prior(
                datasets[name],
                site=metadata.site(measured),
                blockage_map=blockage_map,
                dem=dem,
                dem_pattern=dem_pattern,
                beamwidth=beamwidth or metadata.find_beamwidth(measured, vertical=True),
                radar=metadata.instrument(measured),
                threads=threads,
            )
        results[name] = _correct_sweep(sweep, known, settings)
    if infill:
        _fill([datasets[name] for name in results], list(results.values()))

    parameters = {
        "band": band,
        "blocked": blocked,
        "method": method,
        "freezing_level": freezing_level,
        "blockage": blockage,
        "attenuation": attenuation,
        "alpha": alpha or (band and bands.rain_laws(band).alpha),
        "blockage_map": blockage_map is not None,
        "dem": dem is not None,
        "dem_pattern": dem_pattern if isinstance(dem_pattern, str) else "beam",
        "beamwidth": beamwidth,
        "infill": infill,
        **chosen,
    }
    findings = summary.findings(
        found,
        [
            summary.of_sweep(name, found.sweeps[name], one.loss, one.pia, one.flag, one.sectors)
            for name, one in results.items()
        ],
    )
    corrected = tree.with_fields(
        measured,
        {name: _fields(found.sweeps[name], one) for name, one in results.items()},
        drop=fields.added_names(measured),
        attrs=provenance.attributes("correct", parameters, findings),
    )
    return cast(Volume, _like(volume, corrected))


def _as_tree(volume: object) -> xr.DataTree:
    if isinstance(volume, xr.DataTree):
        if not volume.children and "range" in volume.dims:
            return build.from_sweep(_with_site(volume))
        return volume
    if isinstance(volume, xr.Dataset):
        return build.from_sweep(volume)
    if pyart_radar.is_radar(volume):
        return pyart_radar.to_tree(volume)
    raise InputError(
        f"The volume is a {type(volume).__name__}; give what unbeam.open returns, "
        "one sweep's Dataset, or a Py-ART radar."
    )


def _with_site(node: xr.DataTree) -> xr.Dataset:
    """One sweep of a tree, with what the tree's root says about the radar."""
    one = node.to_dataset()
    known = {
        name: node.root.variables[name]
        for name in ("frequency", "latitude", "longitude", "altitude")
        if name in node.root.variables and name not in one.variables
    }
    return one.assign_coords(known).assign_attrs({**node.root.attrs, **node.attrs})


def _like(given: object, corrected: xr.DataTree) -> object:
    if pyart_radar.is_radar(given):
        return pyart_radar.with_results(given, corrected)
    if isinstance(given, xr.DataTree) and given.children:
        return corrected
    record = {key: value for key, value in corrected.attrs.items() if str(key).startswith("unbeam")}
    one = corrected["sweep_0"].to_dataset().assign_attrs(record)
    return xr.DataTree(one, name=given.name) if isinstance(given, xr.DataTree) else one


def _correct_sweep(sweep: rain.RainSweep, known: Prior | None, settings: _Settings) -> _Corrected:
    loss, pia, sigma = np.zeros((3, *sweep.dbz.shape), np.float32)
    result = _Corrected(sweep.dbz, loss, pia, sigma, np.zeros(sweep.dbz.shape, np.uint16))
    echo = np.isfinite(sweep.dbz)
    if settings.blockage:
        _unblock(result, sweep, known, settings)
    result.dbz = sweep.dbz + result.loss
    if sweep.phase is None or settings.band is None:
        result.mark(Flag.NO_PHASE, echo)
    else:
        result.mark(Flag.ABOVE_RAIN, sweep.frozen & echo)
        result.mark(Flag.HAIL, sweep.hail)
        if settings.attenuation:
            alpha = settings.alpha or bands.rain_laws(settings.band).alpha
            # The phase gained in hail is that of the rain around it, and its loss is real.
            path = unbeam.attenuation.single_look(
                result.dbz,
                sweep.phase,
                range_m=sweep.geometry.range_m,
                band=settings.band,
                exclude=sweep.frozen | _too_weak(sweep, sweep.phase.phidp, result.dbz, alpha),
                alpha=alpha,
                threads=settings.threads,
            )
            result.dbz, result.pia = path.dbz, path.pia
            result.sigma = np.sqrt(np.square(result.sigma) + np.square(path.sigma))
            result.mark_as(_FROM_ATTENUATION, path.flag)
    result.sigma = np.where(echo, result.sigma, np.float32("nan"))
    return result


def _too_weak(sweep: rain.RainSweep, phidp: Floats, dbz: Floats, alpha: float) -> rain.Mask:
    """Echo that even when corrected could not make phase: insects, or a second trip."""
    corrected = dbz + np.float32(alpha) * phidp
    weak = corrected < _DRIZZLE_DBZ
    if sweep.rhohv is not None:
        weak |= (corrected < _LIGHT_RAIN_DBZ) & (sweep.rhohv < _LIGHT_RAIN_RHOHV)
    return weak


def _unblock(
    result: _Corrected, sweep: rain.RainSweep, known: Prior | None, settings: _Settings
) -> None:
    if sweep.kind == "ppi" and sweep.phase is not None and settings.band is not None:
        found = unbeam.blockage.correct(
            sweep.dbz,
            sweep.phase,
            sweep.rhohv,
            azimuth=sweep.geometry.azimuth,
            range_m=sweep.geometry.range_m,
            band=settings.band,
            blocked=settings.blocked,
            method=settings.method,
            exclude=sweep.exclude,
            prior_loss=None if known is None else known.loss,
            prior_sigma=None if known is None else known.sigma,
            threads=settings.threads,
        )
        result.loss, result.sectors, sigma = found.loss, found.sectors, found.sigma
        result.mark_as(_FROM_BLOCKAGE, found.flag)
    elif known is not None:
        result.loss, sigma = known.applied, known.sigma
        result.mark(Flag.BLOCKAGE_CORRECTED | Flag.BLOCKAGE_FROM_PRIOR, result.loss > 0)
    else:
        return
    result.sigma = np.where(result.loss > 0, sigma, np.float32(0))
    if known is not None:
        result.mark(Flag.FULLY_BLOCKED, known.full & (result.loss == 0))


def _fill(sweeps: list[xr.Dataset], results: list[_Corrected]) -> None:
    blocked = [one.has(Flag.FULLY_BLOCKED) for one in results]
    filled = fill_from_above(sweeps, [one.dbz for one in results], blocked)
    for one, (dbz, gates) in zip(results, filled, strict=True):
        one.dbz = dbz
        one.sigma[gates] = np.nan
        one.mark(Flag.FILLED, gates)


def _fields(sweep: rain.RainSweep, result: _Corrected) -> dict[str, tree.NewField]:
    values = {
        fields.DBZH_CORR_SIGMA: result.sigma,
        fields.BLOCKAGE: result.loss,
        fields.PIA: result.pia,
    }
    if sweep.phase is not None:
        values |= {fields.PHIDP_CORR: sweep.phase.phidp, fields.KDP_CORR: sweep.phase.kdp}
    return {
        fields.DBZH_CORR: fields.added(
            fields.DBZH_CORR,
            result.dbz,
            comment=f"{sweep.names['reflectivity']} + {fields.BLOCKAGE} + {fields.PIA}",
            ancillary_variables=f"{fields.DBZH_CORR_SIGMA} {fields.FLAG}",
        ),
        **{name: fields.added(name, data) for name, data in values.items()},
        fields.FLAG: fields.added(fields.FLAG, result.flag, flags=Flag),
    }
