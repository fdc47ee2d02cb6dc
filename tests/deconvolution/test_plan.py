import numpy as np
import pytest

from unbeam import Beam, InputError, deconvolution

BEAM = Beam.dish(1.0)


def test_speed_averaging_and_noise():
    scan = deconvolution.plan(
        BEAM, sample_time=0.005, samples=40, range_m=50_000, gate_length=85, sector=90
    )
    assert scan.antenna_speed == pytest.approx(0.5)
    assert scan.scan_time == pytest.approx(180)
    assert scan.gates_averaged == 10
    assert scan.noise_db == pytest.approx(4.343 / 20, rel=1e-3)


@pytest.mark.parametrize("density", [5, 10])
def test_planned_scan_reaches_its_resolution_and_no_faster_one_does(density):
    common = {"sample_time": 0.005, "rays_per_beamwidth": density}
    scan = deconvolution.plan(BEAM, resolution=0.9, **common)
    assert deconvolution.plan(BEAM, samples=scan.samples - 1, **common).resolution > 0.9
    power = np.random.default_rng(0).gamma(scan.samples, size=(400, 64))
    result = deconvolution.solve(
        10 * np.log10(power),
        angle=np.arange(400) * scan.ray_spacing,
        beam=BEAM.moving(scan.ray_spacing),
        method="damped",
    )
    assert result.noise_db == pytest.approx(scan.noise_db, rel=0.05)
    assert result.resolution == pytest.approx(0.9, rel=0.015)


def test_impossible_resolution_names_the_limit():
    with pytest.raises(InputError, match=r"the limit is 0\.57"):
        deconvolution.plan(BEAM, sample_time=0.005, resolution=0.4)


def test_command_gives_the_speed(cli):
    done = cli("plan", "--beamwidth", 1, "--wavelength", 0.053, "--samples", 40)
    assert done.status == 0
    assert "0.5°/s" in done.out
    assert "720 s" in done.out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "Describe the antenna"),
        ("--diameter 4", "--wavelength"),
        ("--beamwidth 1 --wavelength 5.3", "give metres"),
        ("--beamwidth 1 --range 5000", "--gate-length"),
        ("--beamwidth 1 --samples 9 --resolution 1", "one of them"),
        ("--beamwidth 1 --pattern horn", "dish, gaussian"),
    ],
)
def test_wrong_call(cli, arguments, cause):
    done = cli("plan", *arguments.split())
    assert done.status == 2
    assert cause in done.err
