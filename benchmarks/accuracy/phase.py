"""KDP against wradlib's Vulpiani method, on simulated rain."""

from pathlib import Path

import numpy as np

from benchmarks.accuracy.report import Report
from benchmarks.phase import vulpiani
from unbeam import phase
from unbeam._checks import Floats
from unbeam.simulate.sweep import SimulatedSweep, rain_sweep

WINDOWS = (7, 15, 21, 27, 35, 45, 61, 81, 111)
OFFSET = 150.0  # so that the phase folds at 180° on most rays
SCENES = [(band, rain) for band in "SCX" for rain in ("widespread", "patchy")]


def scene(seed: int, band: str, rain: str, **options: float) -> SimulatedSweep:
    gate_length = 125.0 if band == "X" else 250.0
    options = {"rays": 120, "gate_length_m": gate_length, "offset": OFFSET, **options}
    return rain_sweep(seed, band=band, rain=rain, **options)


def folded(sweep: SimulatedSweep) -> Floats:
    return (sweep.phidp + 180) % 360 - 180


def cleaned(sweep: SimulatedSweep) -> Floats:
    """The phase as a peer likes it best: unfolded, less its offset, and in rain only."""
    noise = (sweep.phidp - OFFSET - sweep.true_phidp + 180) % 360 - 180
    return np.where(sweep.rain, sweep.true_phidp + noise, np.nan).astype(np.float32)


def error(sweep: SimulatedSweep, estimate: Floats, truth: Floats) -> float:
    """RMS in rain over 20 dBZ. A missing value counts as 0."""
    gates = sweep.rain & (sweep.true_dbz > 20)
    return float(np.sqrt(np.mean((np.nan_to_num(estimate) - truth)[gates] ** 2)))


def kdp_error(sweep: SimulatedSweep) -> float:
    found = phase.process(folded(sweep), sweep.dbz, sweep.rhohv, range_m=sweep.range_m)
    return error(sweep, found.kdp, sweep.true_kdp)


def best_vulpiani(sweep: SimulatedSweep, phidp: Floats) -> tuple[float, int]:
    """wradlib's least error, and the window in gates that gives it."""
    errors = [error(sweep, vulpiani(phidp, sweep.range_m, w), sweep.true_kdp) for w in WINDOWS]
    return min(errors), WINDOWS[int(np.argmin(errors))]


def run(_data: Path, report: Report) -> None:
    rows = []
    cases = [(*one, 0.2) for one in SCENES] + [("C", "widespread", 0.6), ("X", "patchy", 0.6)]
    for band, rain, scatter in cases:
        errors = []
        for seed in range(3):
            sweep = scene(seed, band, rain, kdp_scatter=scatter)
            inputs = (np.where(sweep.rain, folded(sweep), np.nan), cleaned(sweep))
            errors.append([kdp_error(sweep), *(best_vulpiani(sweep, one)[0] for one in inputs)])
        means = (f"{mean:.3f}" for mean in np.mean(errors, axis=0))
        rows.append([band, rain, scatter, *means])
    headings = ["unbeam", "wradlib, folded", "wradlib, unfolded for it"]
    report.table("kdp", ["band", "rain", "scatter of ln KDP", *headings], rows)
    report.figure("phase", _figure())


def _figure() -> object:
    from unbeam.plot import canvas

    sweep = scene(1, "X", "patchy")
    found = phase.process(folded(sweep), sweep.dbz, sweep.rhohv, range_m=sweep.range_m)
    ray, km = int(np.argmax(found.phidp[:, -1] * (found.phidp[:, -1] < 90))), sweep.range_m / 1000
    peer = vulpiani(cleaned(sweep), sweep.range_m, best_vulpiani(sweep, cleaned(sweep))[1])
    left, right = canvas.panels(2, size=(5.5, 3.6))
    left.plot(km, folded(sweep)[ray], ".", color="0.6", markersize=3, label="stored")
    left.plot(km, sweep.true_phidp[ray], color="black", linewidth=3, label="truth")
    left.plot(km, found.phidp[ray], color=canvas.LINE_COLOURS[5], label="unbeam")
    right.plot(km, sweep.true_kdp[ray], color="black", linewidth=3, label="truth")
    right.plot(km, found.kdp[ray], color=canvas.LINE_COLOURS[5], label="unbeam")
    right.plot(km, peer[ray], color=canvas.LINE_COLOURS[1], label="wradlib, best window")
    for ax, name in ((left, "Differential phase (°)"), (right, "KDP (°/km)")):
        canvas.label(ax, x="Range (km)", y=name)
        ax.legend()
    return canvas.figure_of(left)
