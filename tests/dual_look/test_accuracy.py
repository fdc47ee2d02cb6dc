"""Against truths that the solvers did not make: paths integrated on a finer grid."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from benchmarks.accuracy.dual_look import (
    COLUMNS,
    correct,
    rms,
    two_cell_draws,
    typhoon_bands,
)
from unbeam.attenuation import DUAL_LOOK_METHODS, DualLookFlag, Look
from unbeam.simulate import plane, two_cells

CELLS = plane.two_cell_plane()
RAIN = replace(plane.widespread_plane(), a_at=plane.varying(2.5e-4, 0.25))


def test_two_cells():
    truth = CELLS.dbz
    worst = {
        name: max(rms(draw, truth) for draw in draws)
        for name, draws in zip(COLUMNS, two_cell_draws(CELLS, 10), strict=True)
    }
    assert worst["joint"] <= 0.4
    assert worst["hybrid"] <= 0.7
    assert worst["stereo"] < 0.5 and worst["equal"] < 1
    assert worst["fore look"] > 1.9


def test_typhoon_bands_with_a_wrong_and_varying_coefficient(data):
    for band, (scene, a) in enumerate(islice(typhoon_bands(data), 4)):
        looks = scene.looks(seed=band)
        result = correct(scene, looks, a=a * (1.3, 0.7)[band % 2])
        assert rms(looks[0], scene.dbz) > 3
        assert rms(result.dbz, scene.dbz) <= 0.5
        assert result.noise_db == pytest.approx(0.7, abs=0.05)


@pytest.mark.parametrize("method", DUAL_LOOK_METHODS)
def test_clean_looks_give_back_the_truth(method):
    result = correct(CELLS, CELLS.looks(noise_db=0), method=method)
    solved = (result.flag == 0) & (CELLS.dbz > 20)
    assert solved.sum() > 0.7 * (CELLS.dbz > 20).sum()
    assert np.abs(result.dbz - CELLS.dbz)[solved].max() < 0.25
    assert np.abs(result.k - CELLS.k)[solved].max() < 0.1
    assert result.mean_a == pytest.approx(two_cells.A, rel=0.05)


@pytest.mark.parametrize("error", [0, 0.1, 0.3])
def test_calibration_follows_the_error_in_a(error):
    looks = [look + 2 for look in CELLS.looks()]
    result = correct(CELLS, looks, a=two_cells.A * (1 + error))
    expected = 2 + 10 / two_cells.B * np.log10(1 + error)
    assert result.calibration_db == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize("method", DUAL_LOOK_METHODS)
def test_rain_that_does_not_attenuate_gives_no_calibration(method):
    result = correct(CELLS, plane.two_cell_plane(a=1e-9).looks(), method=method)
    assert np.isnan(result.calibration_db) and np.isnan(result.mean_a)


def test_joint_adds_no_loss_where_the_looks_show_none():
    scene = replace(RAIN, a_at=plane.varying(1e-9))
    assert rms(correct(scene, scene.looks()).dbz, scene.dbz) < 0.4


@pytest.mark.parametrize(("method", "limit"), [("joint", 0.4), ("hybrid", 0.7)])
@pytest.mark.parametrize(
    ("dx", "dy", "squint"),
    [(150, 400, (20, -20)), (500, 125, (20, -20)), (250, 250, (32, -8)), (250, 250, (0, -35))],
)
def test_any_spacing_and_unequal_squints(method, limit, dx, dy, squint):
    scene = plane.two_cell_plane(dx=dx, dy=dy)
    result = correct(scene, scene.looks(squint), squint=squint, method=method)
    assert rms(result.dbz, scene.dbz) <= limit


@pytest.mark.parametrize(("method", "limit"), [("joint", 0.4), ("hybrid", 0.7)])
def test_gaps_in_a_core_still_attenuate(method, limit):
    fore, aft = CELLS.looks()
    fore[38:42, 70:82] = aft[38:42, 70:82] = fore[30:50, 50:53] = np.nan
    result, unfilled = (correct(CELLS, [fore, aft], method=method, max_gap_m=m) for m in (2000, 0))
    error = rms(np.where(result.flag == 0, result.dbz, np.nan), CELLS.dbz)
    assert error <= limit
    assert error < rms(np.where(result.flag == 0, unfilled.dbz, np.nan), CELLS.dbz)
    assert (result.flag[38:42, 70:82] == DualLookFlag.NO_ECHO).all()
    assert np.isnan(result.dbz[38:42, 70:82]).all()


def test_joint_recovers_echo_that_one_look_lost_behind_a_core():
    scene = plane.two_cell_plane(a=4e-4)
    looks = [np.where(look > 12, look, np.nan) for look in scene.looks()]
    result = correct(scene, looks, a=3e-4)
    shadow = (result.flag == DualLookFlag.ONE_LOOK) & (scene.dbz > 20)
    assert scene.loss(20).max() > 20 and shadow.sum() > 50
    assert rms(np.where(shadow, result.dbz, np.nan), scene.dbz) < 0.7
    assert rms(result.dbz, scene.dbz) < 0.4


def test_joint_finds_the_path_losses_and_a():
    result = correct(RAIN, RAIN.looks(), a=2e-4)
    for found, squint in ((result.pia_fore, 20), (result.pia_aft, -20)):
        assert np.sqrt(np.mean((found - RAIN.loss(squint)) ** 2)) < 0.3
    np.testing.assert_allclose(result.k, result.a * 10 ** (0.08 * result.dbz), rtol=1e-4)
    assert np.median(np.abs(result.k / RAIN.k - 1)) < 0.15


def test_a_second_aircraft_and_offsets_between_antennas():
    fore, aft, third, fourth = RAIN.looks((20, -20, 160, -160))
    others = [Look(third - 3, 160, "estimate"), Look(fourth + 1, -160, 1)]
    two = correct(RAIN, [fore, aft + 1.5], a=2e-4, offset_db="estimate")
    four = correct(RAIN, [fore, aft + 1.5], a=2e-4, offset_db="estimate", other_looks=others)
    assert two.offset_db == pytest.approx(1.5, abs=0.15)
    assert four.other_offsets_db == pytest.approx((-3, 1), abs=0.15)
    assert rms(four.dbz, RAIN.dbz) < 0.85 * rms(two.dbz, RAIN.dbz) < 0.5


def test_stereo_needs_a_boundary_in_widespread_rain():
    boundary = np.full(RAIN.shape, np.nan)
    boundary[:, [0, -1]] = RAIN.dbz[:, [0, -1]]
    alone, given = (
        correct(RAIN, RAIN.looks(), a=2.5e-4, method="stereo", boundary=known)
        for known in (None, boundary)
    )
    assert rms(given.dbz, RAIN.dbz) < 1.5 and not given.flag.any()
    assert rms(alone.dbz, RAIN.dbz) > 2


def test_stereo_steps_do_not_grow_with_the_grid():
    def steps(shape):
        scene = plane.widespread_plane(shape)
        boundary = np.where(np.arange(shape[1]) == 0, scene.dbz, np.nan)
        return correct(scene, scene.looks(), method="stereo", boundary=boundary).iterations

    assert steps((256, 512)) <= steps((32, 64)) + 4
