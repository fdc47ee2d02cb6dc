import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from unbeam import InputError, pointing

angles = st.floats(-360, 360)


def vector(beam):
    return np.array([beam.east, beam.north, beam.up])


def test_check_value():
    beam = pointing.direction(80, 20, roll=5, pitch=3, heading=40)
    assert 30_000 * vector(beam) == pytest.approx([28016.91, -10300.93, 2990.62], abs=0.01)


@pytest.mark.parametrize(
    ("axis", "rotation", "tilt", "attitude", "azimuth", "elevation"),
    [
        ("axis_z", 30, -4, {"heading": 350}, 20, -4),
        ("axis_z", 0, -4, {"pitch": 3, "heading": 90}, 90, -1),
        ("axis_z", 90, 0, {"roll": 10}, 90, -10),
        ("axis_y_prime", 270, 20, {}, 290, 0),
        ("axis_y", 0, 20, {}, 70, 0),
        ("axis_x", 90, 20, {}, 20, 0),
    ],
)
def test_simple_attitudes(axis, rotation, tilt, attitude, azimuth, elevation):
    beam = pointing.direction(rotation, tilt, axis=axis, **attitude)
    assert (beam.azimuth, beam.elevation) == pytest.approx((azimuth, elevation), abs=1e-9)


@given(angles, angles, angles, angles, angles)
def test_roll_is_a_rotation_of_a_tail_radar(rotation, tilt, roll, pitch, heading):
    beam = pointing.direction(rotation, tilt, roll=roll, pitch=pitch, heading=heading)
    level = pointing.direction(rotation + roll, tilt, pitch=pitch, heading=heading)
    again = pointing.Pointing.from_earth_angles(beam.azimuth, beam.elevation)
    assert vector(beam) == pytest.approx(vector(level), abs=1e-9)
    assert vector(beam) == pytest.approx(vector(again), abs=1e-9)


def test_corrections_are_added_and_missing_ones_are_zero():
    variables = {"rotation": [79.0], "tilt": [20.0], "roll": [5], "pitch": [3], "heading": [42]}
    variables |= {"rotation_correction": 1, "heading_correction": [-2], "tilt_correction": np.nan}
    expected = pointing.direction([80], 20, roll=5, pitch=3, heading=40)
    assert vector(pointing.from_cfradial(variables)) == pytest.approx(vector(expected))


def test_matches_the_angles_in_the_p3_files(data):
    for path in (data / "airborne/noaa-p3").iterdir():
        with xr.open_dataset(path, decode_times=False, decode_timedelta=False) as sweep:
            beam = pointing.from_cfradial(sweep)
            assert np.abs((beam.azimuth - sweep.azimuth.values + 180) % 360 - 180).max() < 2e-4
            assert np.abs(beam.elevation - sweep.elevation.values).max() < 2e-4


@pytest.mark.filterwarnings("error")
def test_bad_input():
    assert np.isnan(pointing.direction(np.inf, 0).up)
    with pytest.raises(InputError, match="broadcast"):
        pointing.direction([1, 2], [1, 2, 3])
    with pytest.raises(InputError, match="axis_y_prime"):
        pointing.direction(0, 0, axis="tail")
    with pytest.raises(InputError, match="'tilt'"):
        pointing.from_cfradial({"rotation": [0]})
