import numpy as np
import pytest

from benchmarks.accuracy import blockage as accuracy
from benchmarks.blockage import scans


@pytest.fixture(scope="module")
def typhoon(data):
    return scans(data, "typhoon")[0]


@pytest.mark.parametrize("with_rhohv", [True, False])
def test_bonn_wedge_is_found_and_filled(data, with_rhohv):
    (bonn,) = scans(data, "Bonn")
    found = bonn.correct() if with_rhohv else bonn.correct(rhohv=None)
    deep, shallow, clear = accuracy.bonn_medians(bonn, found.loss)
    assert 12 <= deep <= 26
    assert 3 <= shallow <= 9
    assert clear < 0.5
    near = (bonn.range_m > 5000) & (bonn.range_m < 25_000)
    rays = np.argsort(bonn.azimuth)[150:174]
    before, after = (np.nanmedian(dbz[rays][:, near], axis=1) for dbz in (bonn.dbz, found.dbz))
    assert np.ptp(before) > 15
    assert np.ptp(after) < 7


@pytest.mark.parametrize("seed", range(6))
def test_losses_injected_into_the_typhoon_are_found_without_a_hint(typhoon, seed):
    placed = accuracy.obstacles(seed)
    adaptive = accuracy.score(typhoon, placed)
    assert adaptive.rms <= 0.7
    assert adaptive.moved <= 2
    assert adaptive.rms < accuracy.score(typhoon, placed, "mean").rms


def test_second_obstacles_in_the_typhoon(typhoon):
    scores = [accuracy.score(typhoon, accuracy.obstacles(seed, second=True)) for seed in range(8)]
    assert np.sqrt(np.mean([each.rms**2 for each in scores])) <= 1.2
    assert np.mean([each.moved for each in scores]) <= 2


def test_ice_and_the_melting_layer_at_corozal_are_left_alone(data):
    assert max(accuracy.moved(scans(data, "Corozal"))) <= 2


def test_lubbock_is_left_alone(data):
    shares = accuracy.moved(scans(data, "Lubbock"))
    assert len(shares) == 9
    assert max(shares) <= 2
