"""The radar equation and the filling coefficient."""

import numpy as np
import pytest
from scipy.special import erf

from benchmarks.accuracy import filling as accuracy
from unbeam import InputError, filling
from unbeam.reference import filling as reference
from unbeam.simulate import nose

RANGES = np.linspace(5e3, 700e3, 140)
TILTS = np.array([1.0, -0.5, -2, -4, -5.5])[:, None]
TRANSMITTER = {"wavelength": 0.032, "peak_power": 150, "gain_db": 35, "pulse_width": 6e-6}


def test_the_radar_equation_is_the_published_one():
    watts, range_m, share, angle = 1e-12, 100e3, 0.2, np.radians(3.5)
    below = share * 150 * 10**7 * np.pi**3 * 299_792_458 * 6e-6 * angle**2 * 0.93
    expected = 10 * np.log10(1e18 * watts * 512 * 0.032**2 * range_m**2 / below)
    for pattern, factor in (("box", 1), ("gaussian", 2 * np.log(2))):
        constant = filling.radar_constant(**TRANSMITTER, beamwidth=3.5, pattern=pattern)
        dbz = filling.reflectivity(watts, range_m, constant, filling=share)
        assert dbz == pytest.approx(expected + 10 * np.log10(factor), abs=1e-6)
        back = filling.received_power(dbz, range_m, constant, filling=share)
        assert back / watts == pytest.approx(1)


def test_no_power_is_no_reflectivity():
    assert np.isnan(filling.reflectivity([0, -1, np.nan], 1e3, 50)).all()


def test_beam_height():
    expected = reference.beam_height(RANGES, TILTS, 1e4)
    np.testing.assert_allclose(filling.beam_height(RANGES, TILTS, 1e4), expected, atol=1e-4)
    assert filling.beam_height(2000, 90, 100) == pytest.approx(2100)
    assert filling.beam_height(1e5, 0, earth_radius=6371e3) == pytest.approx(784.8, abs=0.1)


@pytest.mark.parametrize("pattern", ["gaussian", "box"])
def test_coefficient_agrees_with_the_reference(pattern):
    arguments = (RANGES, TILTS, 1e4, 3.5, 1000, np.array([5e3, 9e3, 14e3])[:, None, None])
    found = filling.coefficient(*arguments, pattern=pattern)
    assert found.shape == (3, 5, 140)
    expected = reference.coefficient(*arguments, pattern=pattern)
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_coefficient_is_the_sum_over_slices_of_the_beam():
    seen = nose.seen_dbz(nose.layer(0, 0, 7000), range_m=RANGES, elevation=TILTS, slices=2000)
    found = filling.coefficient(RANGES, TILTS, 1e4, 3.5, 0, 7000)
    np.testing.assert_allclose(found, np.nan_to_num(10 ** (seen / 10)), atol=0.003)


@pytest.mark.parametrize("pattern", ["gaussian", "box"])
def test_layers_add_up(pattern):
    def share(base, top):
        return filling.coefficient(RANGES, TILTS, 1e4, 3.5, base, top, pattern=pattern)

    np.testing.assert_allclose(share(0, 3000) + share(3000, 8000), share(0, 8000), atol=1e-12)
    assert (share(4000, 4000) == 0).all()


def test_ground_and_horizon_hide_the_cloud():
    assert filling.coefficient(100e3, 0, 0, 1, 0, 1e5) == pytest.approx(0.5, abs=1e-3)
    assert filling.coefficient(200e3, 0, 0, 1, 0, 2000) == 0
    over_hills = filling.coefficient(100e3, -4, 1e4, 3.5, 0, 7000, ground=2000)
    assert over_hills == pytest.approx(filling.coefficient(100e3, -4, 1e4, 3.5, 2000, 7000))


def test_horizontal_coefficient():
    across = np.array([0, 0.5, 1, 3])
    width = across * 200e3 * np.radians(3.5)
    box = filling.horizontal_coefficient(200e3, 3.5, width, pattern="box")
    np.testing.assert_allclose(box, [0, 0.5, 1, 1])
    gaussian = filling.horizontal_coefficient(200e3, 3.5, width)
    np.testing.assert_allclose(gaussian, erf(np.sqrt(2 * np.log(2)) * across), atol=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("missing", range(6))
def test_missing_stays_missing(missing):
    arguments = [1e5, -2, 1e4, 3.5, 1000, 7000]
    arguments[missing] = np.ma.masked_array([arguments[missing]] * 2, [False, True])
    assert np.isnan(filling.coefficient(*arguments)).tolist() == [False, True]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"top": 500}, "top is below base"),
        ({"beamwidth": 0}, "beamwidth is 0"),
        ({"range_m": [-1, 5]}, "range_m holds -1"),
        ({"range_m": [1e3, 2e3], "elevation": [0, 1, 2]}, "do not broadcast"),
        ({"pattern": "flat"}, "gaussian"),
    ],
)
def test_bad_arguments(change, message):
    good = {"range_m": 1e5, "elevation": 0, "base": 1000, "top": 7000, **accuracy.RADAR}
    with pytest.raises(InputError, match=message):
        filling.coefficient(**{**good, **change})


def test_the_figure_has_three_families_of_curves():
    import matplotlib.pyplot as plt

    figure = accuracy.curves()
    assert [len(ax.get_legend().get_texts()) for ax in figure.axes] == [4, 3, 3]
    plt.close(figure)
