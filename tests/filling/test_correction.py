"""filling.correct and filling.retrieve."""

import numpy as np
import pytest

from benchmarks.accuracy import filling as accuracy
from benchmarks.accuracy.filling import RADAR, TILTS, rms
from unbeam import InputError, filling
from unbeam.filling import Flag
from unbeam.reference import filling as reference
from unbeam.simulate import nose

RANGES = np.linspace(60e3, 300e3, 53)
SCAN = {**RADAR, "range_m": RANGES, "elevation": TILTS, "base": 1000}
PROFILES = [
    {"pattern": pattern, "freezing_level": level}
    for pattern in ("gaussian", "box")
    for level in (1e6, 3500)
]


def shares(top, **profile):
    return reference.coefficient(RANGES, TILTS[:, None], 1e4, 3.5, 1000, top, **profile)


def seen(cloud):
    return nose.seen_dbz(cloud, range_m=RANGES, elevation=TILTS[:, None], slices=1000)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_published_clouds(seed):
    clouds = accuracy.published_clouds(seed=seed)
    assert (clouds.rmse_before > 7).all()
    assert (clouds.rmse_after <= accuracy.PUBLISHED_RMSE).all()
    np.testing.assert_allclose(clouds.box_mean, accuracy.PUBLISHED_MEAN, atol=1.5)


@pytest.mark.parametrize("seed", [1, 2])
def test_unknown_tops_and_their_standard_errors(seed):
    found, top, truth = accuracy.unknown_tops(seed)
    assert (found.flag & Flag.CORRECTED).all()
    assert rms(found.top - top) <= 500
    assert rms(found.dbz - truth) <= 0.6
    assert rms((found.top - top) / found.top_sigma) == pytest.approx(1, abs=0.15)
    assert rms((found.dbz - truth) / found.sigma) == pytest.approx(1, abs=0.15)


def test_real_profiles_from_200_km(data):
    heights, profiles = accuracy.real_profiles(data)
    assert len(profiles) > 50
    errors = accuracy.column_maximum_errors(heights, profiles, TILTS, **RADAR)
    before, *after = (error for error, _ in errors.values())
    for error in after:
        assert rms(error) < 0.55 * rms(before)
        assert (abs(error) < abs(before)).all()


@pytest.mark.parametrize("profile", PROFILES)
def test_correct_agrees_with_the_reference(isa, profile):
    dbz = np.random.default_rng(0).uniform(10, 50, (3, len(RANGES)))
    found = filling.correct(dbz, **SCAN, top=7000, **profile)
    np.testing.assert_allclose(
        found.dbz, reference.correct(dbz, shares(7000, **profile)), atol=0.01
    )


@pytest.mark.parametrize("profile", PROFILES)
def test_retrieve_agrees_with_the_reference(isa, profile):
    random = np.random.default_rng(0)
    true_shares = shares(random.uniform(5000, 11_000, len(RANGES)), **profile)
    dbz = 45 + 10 * np.log10(true_shares + 1e-9) + random.normal(0, 0.5, true_shares.shape)
    dbz[dbz < 15] = np.nan
    tops = np.arange(1010.0, 20_000, 20)
    level, sigma, top, top_sigma = reference.retrieve(
        dbz, shares(tops[:, None, None], **profile), tops, sensitivity=15
    )
    found = filling.retrieve(dbz, **SCAN, sensitivity=15, **profile)
    done = found.flag & Flag.CORRECTED > 0
    assert done.mean() > 0.9
    assert (abs(found.dbz - level) < 0.2 * sigma)[done].all()
    assert (abs(found.top - top) < 0.2 * top_sigma)[done].all()
    np.testing.assert_allclose(found.sigma[done], sigma[done], rtol=0.2)


def test_a_profile_that_falls_above_the_freezing_level():
    dbz = seen(
        lambda height: nose.layer(50, 1000, 11e3)(height) - np.maximum(height - 4e3, 0) / 200
    )
    assert abs(filling.retrieve(dbz, **SCAN, freezing_level=4000).dbz - 50).max() < 0.5
    known = filling.correct(dbz, **SCAN, top=11e3, freezing_level=4000)
    assert abs(known.dbz - 50)[known.flag == Flag.CORRECTED].max() < 0.1


def test_the_cap_and_the_grazing_beam():
    range_m = np.linspace(30e3, 200e3, 200)
    needed = -10 * np.log10(filling.coefficient(range_m, -1, 1e4, 3.5, 1000, 5000))
    found = filling.correct(
        np.full(200, 30), range_m=range_m, elevation=-1, base=1000, top=5000, **RADAR
    )
    for gates, flag, dbz in (
        (needed < 15, Flag.CORRECTED, 30 + needed),
        ((needed > 15) & (needed < 20), Flag.CORRECTED | Flag.CAPPED, 45),
        (needed > 20, Flag.GRAZING, 30),
    ):
        assert set(found.flag[gates]) == {flag}
        assert abs(found.dbz - dbz)[gates].max() < 0.01


def test_a_storm_that_every_tilt_barely_touches_is_not_inflated():
    high = {**SCAN, "elevation": TILTS / 2 + 3}
    cloud = nose.layer(50, 1000, 4000)
    dbz = nose.seen_dbz(cloud, range_m=RANGES, elevation=high["elevation"][:, None])
    found = filling.retrieve(dbz, **high)
    strongest = np.fmax.reduce(dbz)
    faint = strongest < 25
    assert faint.sum() > 5
    assert (found.flag[faint] & (Flag.GRAZING | Flag.UNCERTAIN)).all()
    np.testing.assert_allclose(found.dbz[faint], strongest[faint], atol=1e-4)
    assert np.isnan(found.top[faint]).all()


def test_one_tilt_with_echo_tells_nothing():
    dbz = seen(nose.layer(50, 1000, 7000))
    dbz[[0, 2]] = np.nan
    dbz[:, :5] = np.nan
    found = filling.retrieve(dbz, **SCAN)
    assert found.flag.tolist() == [0] * 5 + [Flag.UNCERTAIN] * 48
    np.testing.assert_array_equal(found.dbz, dbz[1].astype(np.float32))


def test_a_cloud_that_the_model_does_not_fit_is_hardly_weakened():
    dbz = np.array([[30.0], [24], [24], [24]])
    ground = {"altitude": 0, "beamwidth": 1, "base": 0}
    found = filling.retrieve(dbz, range_m=[30e3], elevation=[1, 2, 3, 4], **ground)
    assert found.dbz > 29.8


def test_sigma_follows_from_the_error_of_the_top():
    dbz = np.zeros((3, len(RANGES)))
    higher, lower = (filling.correct(dbz, **SCAN, top=top).dbz for top in (9300, 8700))
    found = filling.correct(dbz, **SCAN, top=9000, top_sigma=300)
    np.testing.assert_allclose(found.sigma, (lower - higher) / 2, atol=1e-3)


def test_a_narrow_cloud():
    dbz = np.zeros((3, len(RANGES)))
    wide, narrow = (filling.correct(dbz, **SCAN, top=12e3, cloud_width=w).dbz for w in (None, 8e3))
    expected = -10 * np.log10(filling.horizontal_coefficient(RANGES, 3.5, 8e3))
    np.testing.assert_allclose((narrow - wide)[1], expected, atol=1e-3)


def test_results_do_not_depend_on_threads_layout_or_the_order_of_tilts():
    scan = nose.nose_scan(speed=0)
    options = {**SCAN, "range_m": scan.range_m}
    before = scan.dbz.copy()
    expected = filling.retrieve(scan.dbz, **options, threads=1)
    np.testing.assert_array_equal(scan.dbz, before)
    awkward = np.ma.masked_invalid(np.asfortranarray(scan.dbz).astype(">f8"))
    np.testing.assert_array_equal(filling.retrieve(awkward, **options, threads=3).top, expected.top)
    turned = filling.retrieve(scan.dbz[::-1], **{**options, "elevation": TILTS[::-1]})
    np.testing.assert_allclose(turned.dbz, expected.dbz, atol=0.05)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dbz": np.zeros((1, 53)), "elevation": 0}, "use filling.correct"),
        ({"dbz": np.zeros(53)}, "tilts"),
        ({"elevation": [0, 1]}, "elevation has shape"),
        ({"range_m": RANGES / 1000}, "kilometres"),
        ({"range_m": RANGES[1:]}, "range_m"),
        ({"base": 1, "highest_top": 12}, "kilometres"),
        ({"base": 30e3}, "give a higher one"),
        ({"noise_db": np.nan}, "noise_db"),
        ({"beamwidth": -1}, "beamwidth"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(InputError, match=message):
        filling.retrieve(**{"dbz": np.zeros((3, 53)), **SCAN, **change})
