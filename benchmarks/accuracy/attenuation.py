"""Single-look attenuation against Py-ART's ZPHI, on simulated rain."""

from pathlib import Path

import numpy as np

from benchmarks.accuracy.phase import SCENES, best_vulpiani, cleaned, error, folded, scene
from benchmarks.accuracy.report import Report
from benchmarks.attenuation import pyart_zphi
from benchmarks.phase import pyart_radar, vulpiani
from unbeam import attenuation, phase
from unbeam._checks import Floats
from unbeam.simulate.sweep import SimulatedSweep


def pia_error(sweep: SimulatedSweep, stretch_deg: float | None = 20) -> float:
    found = attenuation.single_look(
        sweep.dbz,
        folded(sweep),
        sweep.rhohv,
        range_m=sweep.range_m,
        band=sweep.band,
        stretch_deg=stretch_deg,
    )
    return error(sweep, found.pia, sweep.true_pia)


def vulpiani_phase(sweep: SimulatedSweep) -> Floats:
    """The integral of wradlib's best KDP."""
    phidp = cleaned(sweep)
    kdp = np.nan_to_num(vulpiani(phidp, sweep.range_m, best_vulpiani(sweep, phidp)[1]))
    return (np.cumsum(kdp, axis=1) - kdp / 2) * (sweep.range_m[1] - sweep.range_m[0]) / 500


def pyart_error(sweep: SimulatedSweep, phidp: Floats) -> float:
    """With the clutter taken out for it, and the better of two smoothing windows."""
    radar = pyart_radar(
        sweep.range_m,
        reflectivity=np.where(sweep.rain, sweep.dbz, np.nan),
        differential_phase=np.where(sweep.rain, phidp, np.nan),
    )
    return min(error(sweep, pyart_zphi(radar, sweep.band, w), sweep.true_pia) for w in (3, 5))


def run(_data: Path, report: Report) -> None:
    rows = []
    for band, rain in SCENES:
        errors = []
        for seed in range(3):
            sweep = scene(seed, band, rain)
            ours = phase.process(sweep.phidp, sweep.dbz, sweep.rhohv, range_m=sweep.range_m).phidp
            errors.append(
                [
                    error(sweep, np.zeros_like(sweep.dbz), sweep.true_pia),
                    pia_error(sweep),
                    pia_error(sweep, None),
                    pyart_error(sweep, vulpiani_phase(sweep)),
                    pyart_error(sweep, ours),
                ]
            )
        rows.append([band, rain, *(f"{mean:.3f}" for mean in np.mean(errors, axis=0))])
    headings = ["uncorrected", "unbeam", "unbeam, whole rays"]
    peers = ["Py-ART, wradlib's phase", "Py-ART, unbeam's phase"]
    report.table("single-look", ["band", "rain", *headings, *peers], rows)
