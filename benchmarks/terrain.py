"""The blocked fraction of a disc from heights on the rays."""

from pathlib import Path

import numpy as np

from benchmarks.job import Contenders, Job
from unbeam import terrain
from unbeam._checks import Doubles, Floats
from unbeam.reference import terrain as reference

GEOMETRY = {"elevation": 1.0, "altitude": 100.0, "beam": 1.0}


def rough_ground(rays: int, gates: int = 1000, seed: int = 0) -> tuple[Floats, Doubles]:
    """Heights that wander through the beam of `GEOMETRY`, and their ranges."""
    range_m = (np.arange(gates) + 0.5) * 100
    steps = np.random.default_rng(seed).normal(0, 0.012, (rays, gates))
    slope = np.radians(0.4 + steps.cumsum(axis=1)) + range_m / (2 * reference.EARTH_RADIUS)
    return (100 + range_m * slope).astype(np.float32), range_m


def wradlib_fraction(heights: Floats, range_m: Doubles) -> Doubles:
    import wradlib

    centre = wradlib.georef.bin_altitude(
        range_m, GEOMETRY["elevation"], GEOMETRY["altitude"], re=6371000.0
    )
    radius = wradlib.util.half_power_radius(range_m, GEOMETRY["beam"])
    with np.errstate(invalid="ignore"):
        partial = wradlib.qual.beam_block_frac(heights, centre, radius)
    return wradlib.qual.cum_beam_block_frac(partial)


def _prepare(data: Path, scale: int) -> Contenders:
    heights, range_m = rough_ground(360 * scale)
    return Contenders(
        unbeam=lambda threads: terrain.from_heights(
            heights, range_m=range_m, threads=threads, **GEOMETRY
        ),
        reference=lambda: reference.from_heights(heights, range_m=range_m, **GEOMETRY),
        input_bytes=heights.nbytes,
        output_bytes=heights.nbytes,
        peers={"wradlib": lambda: wradlib_fraction(heights, range_m)},
    )


JOBS = [Job("`terrain.from_heights`", _prepare, against="wradlib", target=10)]
