"""The whole chain, from rays to a corrected grid."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from unbeam._checks import Flags, Floats
from unbeam.errors import InputError
from unbeam.flight import clutter, grid, legs, planes, solve
from unbeam.flight.rays import Rays, Scan, gather, middle_time, tell_looks
from unbeam.flight.result import Flag, FlightGrid, Summary
from unbeam.flight.settings import Settings

_RAIN_DBZ = 20.0


def dual_look(
    rays: Rays | Sequence[Rays], settings: Settings | None = None, *, threads: int | None = None
) -> FlightGrid:
    """Corrects a tail radar's fore and aft rays for attenuation.

    The flight is cut into nearly straight legs. Each look is resampled onto half-planes that hinge
    on the leg's track, 1° apart; ``attenuation.dual_look`` solves each at the squints that the
    looks have in it; and the planes are interpolated to a grid of east, north and altitude.
    """
    settings = settings or Settings()
    scan = gather(list(rays) if isinstance(rays, Sequence) else [rays], settings)
    looks = tell_looks(scan.tilt)
    step = clutter.level_pulses(scan.dbz, scan.ranges, scan.direction[:, 2])
    seconds, track = legs.by_second(scan.time, scan.position)
    tiles, lengths, antennas = [], [], []
    for leg in legs.split(seconds, track):
        sampled = planes.resample(scan, looks, leg, settings.cell, threads)
        if sampled is None or not np.isfinite(sampled.fore.slope + sampled.aft.slope).any():
            continue
        lengths.append(leg.length)
        antennas.append(solve.compare_antennas(sampled, settings))
        tiles.append(grid.tile(solve.solve(sampled, settings, *antennas[-1], threads), settings))
    if not tiles:
        raise _no_overlap(scan, looks)
    with_echo = [tile for tile in tiles if tile is not None]
    if not with_echo:
        raise InputError(
            f"There is no echo of {settings.min_dbz:g} dBZ or more above the surface; "
            "check --field and --surface-height."
        )
    whole = grid.merge(with_echo)
    offset, noise = np.average(antennas, axis=0, weights=lengths)
    summary = _summarise(whole.fields, whole.flag, lengths, float(offset), float(noise))
    if summary.both_cells == 0:
        raise InputError(
            "The fore and aft looks never overlap where there is echo; give more sweeps. Rain at "
            "10 km is in both looks only once the aircraft has flown some 7 km past it."
        )
    north, east = (
        settings.spacing * (first + np.arange(count, dtype=float))
        for first, count in zip(whole.corner, whole.flag.shape[1:], strict=True)
    )
    return FlightGrid(
        east=east,
        north=north,
        altitude=grid.levels(settings),
        time=middle_time(scan),
        track=track,
        **whole.fields,
        flag=whole.flag,
        summary=replace(summary, step_db=step[0], step_m=step[1]),
    )


def _no_overlap(scan: Scan, looks: tuple[np.ndarray, ...]) -> InputError:
    fore, aft = (scan.time[look] - scan.time.min() for look in looks)
    return InputError(
        f"The fore and aft looks never overlap: fore rays run from {fore.min():.0f} to "
        f"{fore.max():.0f} s, and aft rays from {aft.min():.0f} to {aft.max():.0f} s. "
        "Give several sweeps of each from the same straight leg."
    )


def _summarise(
    fields: dict[str, Floats], flag: Flags, lengths: list[float], offset: float, noise: float
) -> Summary:
    both = flag & (Flag.NO_ECHO | Flag.NOT_SEEN | Flag.ONE_LOOK) == 0
    rain = both & (fields["dbz"] >= _RAIN_DBZ)
    before = fields["aft"][rain] - fields["fore"][rain]
    fore_loss, aft_loss = (np.nan_to_num(fields[name][rain]) for name in ("pia_fore", "pia_aft"))
    return Summary(
        legs=len(lengths),
        track_m=sum(lengths),
        both_cells=int(both.sum()),
        one_look_cells=int(np.count_nonzero(flag & Flag.ONE_LOOK)),
        rain_cells=int(rain.sum()),
        before_db=_rms(before),
        after_db=_rms(before + aft_loss - fore_loss - offset),
        largest_loss_db=float(np.maximum(fore_loss, aft_loss).max(initial=0)),
        offset_db=offset,
        noise_db=noise,
    )


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values.astype(float) ** 2))) if values.size else np.nan
