"""Site maps against the known obstacles of a simulated site, and on the Bonn sweep."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

import unbeam
from benchmarks.accuracy.report import Report
from unbeam.plot import canvas, sitemap
from unbeam.simulate.sweep import Obstacle, SimulatedSweep, rain_sweep
from unbeam.simulate.sweep_tree import to_tree
from unbeam.sitemap import SiteMap
from unbeam.volume import fields
from unbeam.volume.survey import learn_map

BONN = "ground/2014-08-10--182000.ppi.mvol"
DAYS = 10
SWEEPS_PER_DAY = 4


@dataclass(frozen=True)
class Score:
    """RMS errors in dB. A gate without evidence counts as given no loss."""

    blocked: float
    everywhere: float
    within_sigma: float


def obstacles(seed: int) -> list[Obstacle]:
    """One in each fifth of the circle: 3 to 15 dB, 4 to 18° wide, 1 to 8 km out."""
    random = np.random.default_rng(seed)
    firsts = 72 * np.arange(5) + random.uniform(0, 40, 5)
    return [
        Obstacle(first, first + width, loss, start)
        for first, (width, loss, start) in zip(
            firsts, random.uniform((4, 3, 1e3), (18, 15, 8e3), (5, 3)), strict=True
        )
    ]


def day(
    site: int, number: int, band: str = "C", sweeps: int = SWEEPS_PER_DAY
) -> list[SimulatedSweep]:
    """Sweeps through unrelated storms of patchy rain."""
    seeds = 10_000 * site + 100 * number + np.arange(sweeps)
    return [
        rain_sweep(int(seed), band=band, rain="patchy", obstacles=obstacles(site)) for seed in seeds
    ]


def score(site_map: SiteMap, sweep: SimulatedSweep) -> Score:
    where = {"azimuth": sweep.azimuth, "range_m": sweep.range_m}
    layer = site_map.on_rays(**where, elevation=sweep.elevation)
    assert layer is not None
    error = np.nan_to_num(layer.loss) - sweep.true_loss
    blocked = sweep.true_loss > 1
    return Score(
        float(np.sqrt(np.mean(error[blocked] ** 2))),
        float(np.sqrt(np.mean(error**2))),
        float(np.mean(np.abs(error[blocked]) <= layer.sigma[blocked])),
    )


def without_phase(volume: xr.DataTree) -> xr.DataTree:
    """Only reflectivity is left."""
    others = set(fields.names(volume)) - {fields.require(volume, "reflectivity")}
    return volume.map_over_datasets(lambda group: group.drop_vars(others, errors="ignore"))


def bonn_differences(data: Path) -> np.ndarray:
    """The map's loss without phase less the sweep's own, in echo that either corrects."""
    volume = unbeam.open(data / BONN)
    own = unbeam.correct(volume)["sweep_0"]
    mapped = unbeam.correct(without_phase(volume), blockage_map=learn_map(volume))["sweep_0"]
    ours, theirs = mapped["BLOCKAGE"].values, own["BLOCKAGE"].values
    return (ours - theirs)[np.isfinite(own["DBZH"].values) & (np.fmax(ours, theirs) > 0)]


def run(data: Path, report: Report) -> None:
    rows = []
    for band, sweeps in (
        ("C", SWEEPS_PER_DAY),
        ("X", SWEEPS_PER_DAY),
        ("S", SWEEPS_PER_DAY),
        ("C", 1),
    ):
        scores = []
        for site in range(1, 5):
            site_map = None
            for number in range(DAYS):
                seen = day(site, number, band, sweeps)
                site_map = learn_map(map(to_tree, seen), site_map)
                scores.append(score(site_map, seen[0]))
            if not rows and site == 1:
                report.figure("site-map", canvas.figure_of(sitemap.draw(site_map)))
        by_day = [scores[number::DAYS] for number in range(DAYS)]
        rows.append(
            (
                f"{band}, {sweeps}",
                *(_rms([one.blocked for one in by_day[number - 1]]) for number in (1, 2, 5, DAYS)),
                f"{max(one.blocked for one in by_day[-1]):.2f}",
                _rms([one.everywhere for one in by_day[-1]]),
                f"{np.mean([one.within_sigma for one in by_day[-1]]):.0%}",
            )
        )
    headings = ("band, sweeps a day", "1 day", "2 days", "5 days", "10 days", "worst site")
    report.table("map-days", (*headings, "all gates", "within σ"), rows)
    apart = np.abs(bonn_differences(data))
    report.text(
        "map-bonn",
        f"In {apart.size} corrected gates the two differ by {_rms(apart)} dB RMS and by at most "
        f"{apart.max():.2f} dB; {np.mean(apart <= 1):.1%} agree within 1 dB.",
    )


def _rms(values: "list[float] | np.ndarray") -> str:
    return f"{np.sqrt(np.mean(np.square(values))):.2f}"
