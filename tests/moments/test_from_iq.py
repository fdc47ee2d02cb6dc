"""moments.from_iq, and the simulator of samples."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.accuracy import moments as accuracy
from unbeam import InputError, moments
from unbeam.reference import moments as reference
from unbeam.simulate.iq import iq

FIELDS = ("power_h", "power_v", "snr", "zdr", "phidp", "rhohv", "velocity", "width")
NOISE = {"noise_h": 1.0, "noise_v": 2.0}


@pytest.fixture(scope="module")
def samples():
    """Echo in the first 100 of 203 gates."""
    power = np.tile(np.concatenate([np.geomspace(1e5, 10, 100), np.zeros(103)]), (12, 1))
    return iq(power, pulses=37, zdr=1, phidp=-70, rhohv=0.97, velocity=-5, **NOISE)


def assert_same(found, expected, tolerance=2e-3):
    for name in FIELDS:
        np.testing.assert_allclose(
            getattr(found, name), getattr(expected, name), 1e-4, tolerance, err_msg=name
        )


def test_a_tone_gives_its_own_moments():
    receding = np.exp(-1j * np.pi * 5 / 16 * np.arange(20))[None, :, None]
    h, v = 10 * receding, 5 * np.exp(1j * np.radians(30)) * receding
    found = moments.from_iq(h, v, nyquist=16, range_m=[10e3], radar_constant_db=70)
    expected = {"power_h": 100, "power_v": 25, "zdr": 6.0206, "phidp": 30, "rhohv": 1}
    for name, value in {**expected, "velocity": 5, "width": 0, "dbz": 30}.items():
        assert getattr(found, name).item() == pytest.approx(value, abs=0.005), name


@pytest.mark.parametrize("seed", [1, 2])
def test_bias_at_10_db_from_84_pulses(seed):
    errors = accuracy.errors(10, seed, rays=8)
    for name, limit in {"zdr": 0.05, "phidp": 0.3, "rhohv": 0.01, "velocity": 0.05}.items():
        assert abs(errors[name].mean()) < limit, name


@pytest.mark.parametrize("noise", [NOISE, {"noise_h": None, "noise_v": None}])
def test_agrees_with_the_reference(isa, samples, noise):
    expected = reference.from_iq(*(x.astype(complex) for x in samples), nyquist=16, **noise)
    assert_same(moments.from_iq(*samples, nyquist=16, **noise), expected, 0.01)


@given(rays=st.integers(1, 3), pulses=st.integers(2, 11), gates=st.integers(1, 4200))
def test_int16_pairs_of_any_shape(isa, rays, pulses, gates):
    pairs = np.random.default_rng(0).integers(
        -(2**15), 2**15, (2, rays, pulses, gates, 2), np.int16
    )
    found = moments.from_iq(*pairs, nyquist=16, **NOISE)
    h, v = pairs @ [1, 1j]
    assert_same(found, moments.from_iq(h, v, nyquist=16, **NOISE), 0)
    np.testing.assert_allclose(found.power_v, (abs(v) ** 2).mean(axis=1) - 2, rtol=1e-5)


def test_noise_is_estimated_and_gates_below_it_are_missing(samples):
    found = moments.from_iq(*samples, noise_h="estimate", noise_v="estimate")
    assert (found.noise_h, found.noise_v) == pytest.approx((1, 2), rel=0.03)
    assert np.isfinite(found.zdr[:, :100]).all()
    assert np.isfinite(found.power_h[:, 100:]).mean() < 0.005
    strict = moments.from_iq(*samples, **NOISE, min_snr_db=20)
    assert 20 <= np.nanmin(strict.snr) < 20.5


def test_echo_is_not_taken_for_noise():
    h, v = iq(np.full((10, 200), 100), pulses=64, **NOISE)
    with pytest.raises(InputError, match="give its power"):
        moments.from_iq(h, v, noise_h="estimate")


def test_one_channel(samples):
    found = moments.from_iq(samples[0], noise_h=1)
    assert found.zdr is found.power_v is found.velocity is found.dbz is None
    np.testing.assert_array_equal(found.power_h, moments.from_iq(*samples, **NOISE).power_h)


def test_samples_in_watts(samples):
    found = moments.from_iq(*(1e-8 * x for x in samples), noise_h=1e-16, noise_v=2e-16)
    np.testing.assert_allclose(found.rhohv, moments.from_iq(*samples, **NOISE).rhohv, atol=1e-4)


@pytest.mark.parametrize("bad", [np.nan, np.inf, np.ma.masked])
def test_a_bad_sample_spoils_only_its_gate(samples, bad):
    h = np.ma.masked_array(samples[0], copy=True)
    h[3, 5, 7] = bad
    found = moments.from_iq(h, samples[1], nyquist=16, **NOISE)
    for name in set(FIELDS) - {"power_v"}:
        assert np.argwhere(np.isnan(getattr(found, name)[:, :100])).tolist() == [[3, 7]], name


def test_results_do_not_depend_on_threads_or_layout(samples):
    options = {"noise_h": None, "noise_v": None, "nyquist": 16}
    awkward = (np.asfortranarray(x).astype(">c16") for x in samples)
    found = moments.from_iq(*awkward, **options, threads=3)
    expected = moments.from_iq(*samples, **options, threads=1)
    for name in FIELDS:
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))


def test_samples_are_not_copied():
    h = np.ones((8, 256, 500), np.complex64)
    tracemalloc.start()
    moments.from_iq(h, h, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < h.nbytes / 10


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"h": np.ones((4, 8), complex)}, "rays, pulses, gates"),
        ({"h": np.ones((2, 4, 8))}, "complex samples"),
        ({"h": np.ones((2, 1, 8), complex)}, "at least two"),
        ({"v": np.ones((2, 4, 9), complex)}, "shape"),
        ({"noise_h": -110}, "not dB"),
        ({"range_m": np.arange(8)}, "radar_constant_db"),
        ({"nyquist": 0}, "nyquist"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(InputError, match=message):
        moments.from_iq(**{"h": np.ones((2, 4, 8), complex), **change})


def test_the_simulator_has_a_gaussian_spectrum():
    h, v = iq(np.full((4, 1000), 4), pulses=32, velocity=4, width=2, rhohv=0.8, noise_h=1)
    for lag in range(5):
        turn = np.pi * lag / 16
        expected = 4 * np.exp(-((2 * turn) ** 2) / 2 - 4j * turn) + (lag == 0)
        assert np.mean(h[:, : 32 - lag].conj() * h[:, lag:]) == pytest.approx(expected, abs=0.08)
    assert np.mean(h.conj() * v) == pytest.approx(4 * 0.8, abs=0.08)
