"""Accuracy of the moments. The tests hold these measurements to their targets."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

import unbeam
from benchmarks.accuracy.report import Report
from unbeam import filling, moments
from unbeam.io import iq as iq_files
from unbeam.simulate.iq import iq
from unbeam.simulate.sweep import Obstacle, rain_sweep
from unbeam.volume.moments import Setup

PULSES, NYQUIST = 84, 16.0
TRUTH = {"zdr": 1.5, "phidp": 60.0, "rhohv": 0.98, "velocity": 7.0, "width": 2.0}
OBSTACLES = (Obstacle(60, 72, 6.0), Obstacle(200, 215, 12.0))


def errors(snr_db: float, seed: int = 0, rays: int = 20) -> dict[str, np.ndarray]:
    """Each moment's errors in rays of 1000 gates. The noise is estimated from 200 more."""
    power = np.zeros((rays, 1200))
    power[:, :1000] = 10 ** (snr_db / 10)
    h, v = iq(power, pulses=PULSES, nyquist=NYQUIST, noise_h=1, noise_v=1, seed=seed, **TRUTH)
    found = moments.from_iq(h, v, noise_h="estimate", noise_v="estimate", nyquist=NYQUIST)
    truth = {"snr": snr_db, **TRUTH}
    return {name: getattr(found, name)[:, :1000] - value for name, value in truth.items()}


def blocked_sectors(
    folder: Path, command: Callable[..., object], seed: int = 0
) -> list[tuple[float, float]]:
    """The true and the found loss of each obstacle, from I/Q through `moments` and `correct`."""
    clean = {"phase_noise": 0, "dbz_noise": 0, "clutter": False, "sensitivity_dbz": -200}
    sweep = rain_sweep(seed, band="X", gates=240, obstacles=OBSTACLES, **clean)
    wavelength, prf, constant_db = 0.032, 500.0, 80.0  # the noise is 0 dBZ at 10 km
    h, v = iq(
        filling.received_power(sweep.dbz, sweep.range_m, constant_db),
        pulses=PULSES,
        phidp=sweep.phidp,
        rhohv=0.995,
        width=1.0,
        nyquist=wavelength * prf / 4,
        noise_h=1,
        noise_v=1,
        seed=seed,
    )
    setup = Setup(
        range_m=sweep.range_m,
        azimuth=sweep.azimuth,
        elevation=sweep.elevation,
        radar_constant_db=constant_db,
        noise_h=1,
        noise_v=1,
        wavelength=wavelength,
        prf=prf,
    )
    iq_files.save(h, v, setup, folder / "iq.nc")
    command("moments", folder / "iq.nc", "-o", folder / "moments.nc")
    command("correct", folder / "moments.nc", "-o", folder / "corrected.nc")
    result = unbeam.open(folder / "corrected.nc")["sweep_0"]
    azimuth, loss = result["azimuth"].values, result["BLOCKAGE"].values
    echo = np.isfinite(result["DBZH"].values) & (result["range"].values > 5000)
    inside = [(azimuth > each.first + 1) & (azimuth < each.last - 1) for each in OBSTACLES]
    return [
        (each.loss_db, float(loss[rays[:, None] & echo].mean()))
        for each, rays in zip(OBSTACLES, inside, strict=True)
    ]


def _command(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "unbeam", *map(str, arguments)], check=True)


def run(_data: Path, report: Report) -> None:
    rows = [
        [snr, *(f"{np.nanmean(e):+.3f} ± {np.nanstd(e):.3f}" for e in errors(snr).values())]
        for snr in (20, 10, 3)
    ]
    names = ["Power, dB", "ZDR, dB", "ΦDP, °", "ρ", "Velocity, m/s", "Width, m/s"]
    report.table("moments-bias", ["SNR, dB", *names], rows)
    rows = []
    for seed in range(5):
        with tempfile.TemporaryDirectory() as folder:
            found = blocked_sectors(Path(folder), _command, seed)
        rows.append([seed, *(f"{loss:.1f}" for _, loss in found)])
    names = [f"Found, of {each.loss_db:g} dB" for each in OBSTACLES]
    report.table("moments-blockage", ["Storm", *names], rows)
