import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import ndtr

from benchmarks.terrain import GEOMETRY, rough_ground, wradlib_fraction
from unbeam import Beam, InputError, terrain
from unbeam.reference import terrain as reference
from unbeam.simulate.terrain import hills, landscape

SITE = (47.0, 8.0, 100.0)
RANGE = (np.arange(80) + 0.5) * 250
AZIMUTH = np.arange(360) + 0.5
AXIS = np.linspace(-12e3, 12e3, 801)
DISTANCE = np.hypot(*np.meshgrid(AXIS, AXIS))
BEARING = np.degrees(np.arctan2(*np.meshgrid(AXIS, AXIS))) % 360


def height_at(angle, distance):
    return 100 + distance * np.tan(np.radians(angle)) + distance**2 / (2 * reference.EARTH_RADIUS)


def height_that_blocks(share, distance):
    u = brentq(lambda u: (u * np.sqrt(1 - u * u) + np.arcsin(u)) / np.pi + 0.5 - share, -1, 1)
    return height_at(1 + u / 2, distance)


def seen(heights, **options):
    dem = landscape(heights, latitude=47, longitude=8, cell_m=30)
    usual = {"site": SITE, "azimuth": AZIMUTH, "elevation": 1, "range_m": RANGE, "beam": 1.0}
    return terrain.from_dem(dem, **usual | options)


def test_disc_agrees_with_wradlib():
    heights, range_m = rough_ground(60)
    theirs = wradlib_fraction(heights, range_m)
    ours = terrain.from_heights(heights, range_m=range_m, **GEOMETRY).fraction
    assert ((theirs > 0.01) & (theirs < 0.99)).mean() > 0.3
    assert np.abs(ours - theirs).max() < 0.001


@pytest.mark.parametrize("beam", [0.9, Beam.dish(1.2), Beam.gaussian(1, smear=1)])
def test_kernel_matches_reference(isa, beam):
    heights, range_m = rough_ground(19, 333)
    heights[3], heights[4, ::7], heights[5, 9] = np.nan, np.nan, np.inf
    options = {"elevation": np.linspace(0, 1.5, 19), "altitude": 100, "beam": beam}
    ours = terrain.from_heights(heights, range_m=range_m - 150, **options).fraction
    plain = reference.from_heights(heights, range_m=range_m - 150, **options)
    np.testing.assert_allclose(ours, plain, atol=5e-4)
    assert (np.diff(ours) >= 0).all()


def test_gaussian_beam_loses_its_two_way_power_below_the_cut():
    offsets = np.linspace(-0.8, 0.8, 9)
    heights = height_at(1 + offsets[:, None], RANGE)
    result = terrain.from_heights(
        heights, range_m=RANGE, elevation=1, altitude=100, beam=Beam.gaussian(1)
    )
    expected = ndtr(offsets * np.sqrt(16 * np.log(2)))
    np.testing.assert_allclose(result.fraction[:, -1], expected, atol=2e-3)
    assert result.loss[4, -1] == pytest.approx(3.01, abs=0.02)


def test_skyline_matches_reference(isa):
    dem = hills(3)
    distance = np.arange(400, 39e3, 25)
    bearing = np.radians(AZIMUTH[::3, None] - 0.5)
    row, column = (200 + distance * along(bearing) / 200 for along in (np.cos, np.sin))
    angle = reference.skyline(dem.tiles[0].heights, row, column, distance, 100)[:, -1]
    options = {"azimuth": AZIMUTH[::3] - 0.5, "range_m": 2 * RANGE, "beam": 0.05, "ray_width": 0}
    for offset, expected in ((-0.035, 1), (0.035, 0)):
        result = terrain.from_dem(dem, site=SITE, elevation=angle + offset, **options)
        assert (result.fraction[:, -1] == expected).all()


def test_cliff_within_one_gate_blocks_fully():
    result = seen(np.where(np.abs(DISTANCE - 5030) < 45, 600, 0))
    assert result.full[:, 20:].all() and np.isnan(result.loss[:, 20:]).all()
    assert (result.loss[:, :19] == 0).all()


def test_higher_ridge_behind_a_lower_one_sets_the_loss():
    heights = np.zeros_like(DISTANCE)
    for share, distance in ((0.3, 4000), (0.6, 8000), (0.2, 11000)):
        ridge = np.abs(DISTANCE - distance) < 100
        heights[ridge] = height_that_blocks(share, DISTANCE[ridge])
    fraction = seen(heights).fraction
    assert np.abs(fraction[:, 17:30] - 0.3).max() < 0.01
    assert np.abs(fraction[:, 33:] - 0.6).max() < 0.01


@pytest.mark.parametrize("beam", [1.0, Beam.dish(1)])
@pytest.mark.parametrize("bearing", [0, 45])
def test_peak_between_two_rays_counts(beam, bearing):
    off = np.abs((BEARING - bearing + 180) % 360 - 180)
    heights = np.where((off < 0.2) & (np.abs(DISTANCE - 10e3) < 100), 600, 0)
    behind = np.roll(seen(heights, beam=beam).fraction[:, -1], 5 - bearing)
    assert behind[4] == pytest.approx(behind[5], abs=0.01)
    assert 0.15 < behind[4] < 0.35
    assert behind[8:].max() < 0.001


def test_antenna_a_little_under_the_model_stands_on_it():
    assert seen(np.full((99, 99), 130.0)).fraction.max() == 0


def test_buried_antenna_is_refused():
    with pytest.raises(InputError, match="altitude of 100 m, under the ground"):
        seen(np.full((99, 99), 900.0))


def test_terrain_across_the_date_line():
    heights = np.where(np.arange(41) > 25, 2000.0, 0) * np.ones((41, 1))
    dem = terrain.Terrain.from_array(
        heights, x=np.linspace(179.8, 180.2, 41), y=np.linspace(-17.2, -16.8, 41)
    )
    result = terrain.from_dem(
        dem, site=(-17, -179.99, 50), azimuth=[90, 270], elevation=1, range_m=RANGE, beam=1
    )
    assert result.full[:, -1].tolist() == [True, False]


HILLS = hills()


@given(st.integers(0, 99), st.integers(1, 4))
def test_ray_order_pickling_and_threads_do_not_matter(seed, threads):
    order = np.random.default_rng(seed).permutation(360)
    options = {"site": SITE, "elevation": 0.7, "range_m": 2 * RANGE, "beam": 1.0}
    plain = terrain.from_dem(HILLS, azimuth=AZIMUTH, threads=1, **options).fraction
    copy = pickle.loads(pickle.dumps(HILLS))
    mixed = terrain.from_dem(copy, azimuth=AZIMUTH[order] - 360, threads=threads, **options)
    assert plain.max() > 0.5
    np.testing.assert_array_equal(mixed.fraction, plain[order])


@given(st.sampled_from([">f8", "<i2", ">i4", "f4"]), st.integers(1, 4))
def test_dtype_and_stride_do_not_matter(dtype, threads):
    heights, range_m = rough_ground(40, 100)
    heights = heights.round()
    plain = terrain.from_heights(heights, range_m=range_m, threads=1, **GEOMETRY)
    odd = np.asfortranarray(heights.astype(dtype))
    other = terrain.from_heights(odd, range_m=range_m, threads=threads, **GEOMETRY)
    np.testing.assert_array_equal(other.fraction, plain.fraction)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"elevation": np.nan}, "elevation has missing"),
        ({"elevation": 100}, "beyond ±90"),
        ({"elevation": [1, 2]}, "one per ray"),
        ({"beam": 0}, "beam is 0"),
        ({"site": (47, 8)}, "latitude, longitude, altitude"),
        ({"site": (10, 8, 0)}, "10.000°N 8.000°E is not covered by the terrain"),
        ({"range_m": RANGE / 1000}, "kilometres"),
        ({"azimuth": []}, "azimuth has shape"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        seen(np.zeros((9, 9)), **change)
