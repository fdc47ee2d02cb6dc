from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.accuracy.blockage import inject, obstacles, simulated
from unbeam import InputError, phase
from unbeam.blockage import Flag
from unbeam.reference import blockage as reference
from unbeam.simulate.sweep import Obstacle, rain_sweep

NORTH = Obstacle(352, 9, 10, start_m=4000)
NEAR = Obstacle(120, 135, 6, start_m=6000)
FAR = Obstacle(120, 135, 7, start_m=40_000)
FIELDS = ("dbz", "loss", "sigma", "fraction", "flag")


@pytest.fixture(scope="module")
def clear():
    return simulated(rain_sweep(0, gates=333))


@pytest.fixture(scope="module")
def scan(clear):
    return inject(clear, [NORTH, NEAR, FAR])[0]


@pytest.fixture(scope="module")
def truth(clear):
    return inject(clear, [NORTH, NEAR, FAR])[1]


@pytest.fixture(scope="module")
def found(scan):
    return scan.correct()


def rays_of(scan, rays):
    picked = {name: getattr(scan, name)[rays] for name in ("dbz", "phidp", "rhohv", "azimuth")}
    return replace(scan, **picked)


def processed(scan):
    return phase.process(scan.phidp, scan.dbz, scan.rhohv, range_m=scan.range_m)


def rms(error):
    return np.sqrt(np.mean(error**2))


def has(result, flag):
    return (result.flag & flag) != 0


def test_sectors_starts_and_losses_are_found(found, truth):
    assert rms((found.loss - truth)[truth > 0]) < 0.7
    assert (found.loss[truth == 0] > 1).mean() < 0.002
    sectors = sorted(found.sectors, key=lambda sector: sector.start_m)
    for sector, obstacle in zip(sectors, (NORTH, NEAR, FAR), strict=True):
        assert sector.azimuth_from == pytest.approx(obstacle.first, abs=2.1)
        assert sector.azimuth_to == pytest.approx(obstacle.last, abs=2.1)
        assert sector.start_m == pytest.approx(obstacle.start_m, abs=400)
        assert sector.max_loss_db == pytest.approx(obstacle.loss_db, abs=1.2)


def test_the_fields_agree_with_each_other(scan, found):
    assert_array_equal(found.dbz, scan.dbz + found.loss)
    assert_allclose(found.fraction, 1 - 10 ** (-0.1 * found.loss), atol=1e-6)
    assert (np.diff(found.loss, axis=1) >= 0).all()
    assert_array_equal(found.sigma > 0, found.loss > 0)
    assert_array_equal(has(found, Flag.CORRECTED), (found.loss > 0) & np.isfinite(scan.dbz))


def test_evidence_lists_each_stretch(found):
    evidence = found.evidence
    assert_allclose(evidence.start_m[127], [6000, 40_000, np.nan, np.nan], atol=400)
    assert_array_equal(evidence.loss[127, :2], found.loss[127, [100, -1]])
    assert evidence.rain_to_m[127, 0] <= 41_000
    assert evidence.rain_from_m[127, 1] >= 39_000
    assert np.isnan(evidence.start_m[200:300]).all()
    assert (np.abs(evidence.loss) < evidence.sigma)[200:300, 0].mean() > 0.6


@pytest.fixture(scope="module", params=[("widespread", 0), ("widespread", 2), ("patchy", 2)])
def twin(request):
    rain, seed = request.param
    storm = simulated(rain_sweep(seed, band="CSX"[seed], rain=rain, rays=250, gates=301))
    blocked = inject(storm, obstacles(seed, second=True))[0]
    given = processed(blocked)
    geometry = {name: getattr(blocked, name) for name in ("azimuth", "range_m", "band")}
    return blocked, given, reference.adaptive_loss(blocked.dbz, given, blocked.rhohv, **geometry)


def test_adaptive_agrees_with_the_reference(twin, isa):
    blocked, given, expected = twin
    assert expected.max() > 5
    assert_allclose(blocked.correct(phidp=given).loss, expected, atol=0.02)


def test_mean_agrees_with_the_reference(scan, isa):
    named = (scan.azimuth < 20) | (scan.azimuth > 340)
    given = processed(scan)
    result = scan.correct(phidp=given, method="mean", blocked=[(340, 20)])
    expected = reference.mean_loss(scan.dbz, given, blocked=named)
    assert_allclose(result.loss, np.broadcast_to(expected[:, None], scan.dbz.shape), atol=1e-3)
    assert expected[:5].mean() == pytest.approx(10, abs=2.5)


def test_mean_flags_a_negative_loss_as_clutter_and_no_phase_as_unsupported(clear):
    dbz, phidp = clear.dbz.copy(), clear.phidp.copy()
    dbz[50] += 10
    phidp[51] = 40
    result = clear.correct(dbz=dbz, phidp=phidp, method="mean", blocked=[(50, 52)])
    assert not result.loss.any()
    assert has(result, Flag.CLUTTER)[50, 100]
    assert has(result, Flag.UNSUPPORTED)[51, 100]


@given(seed=st.integers(0, 10**6), turns=st.integers(-2, 2), threads=st.integers(1, 4))
def test_order_repeats_and_threads_change_nothing(scan, found, seed, turns, threads):
    random = np.random.default_rng(seed)
    rays = random.permutation(np.append(np.arange(360), random.integers(0, 360, 25)))
    mixed = rays_of(scan, rays)
    given = processed(scan)
    given = replace(given, phidp=given.phidp[rays], unfolded=given.unfolded[rays])
    result = mixed.correct(phidp=given, azimuth=mixed.azimuth + 360 * turns, threads=threads)
    for name in FIELDS:
        assert_array_equal(getattr(result, name), getattr(found, name)[rays])
    assert result.sectors == found.sectors


@given(seed=st.integers(0, 10**6), north=st.floats(0, 360))
def test_north_jitter_and_missing_rays_change_little(scan, found, seed, north):
    random = np.random.default_rng(seed)
    rays = np.flatnonzero(random.random(360) > 0.03)
    azimuth = (scan.azimuth[rays] + north + random.uniform(-0.15, 0.15, len(rays))) % 360
    change = rays_of(scan, rays).correct(azimuth=azimuth).loss - found.loss[rays]
    assert rms(change[found.loss[rays] > 0]) < 0.5
    assert (np.abs(change) > 1.5).mean() < 0.005


def test_a_sector_scan_across_north(scan, truth):
    rays = np.r_[320:360, 0:40]
    error = rays_of(scan, rays).correct().loss - truth[rays]
    assert rms(error[truth[rays] > 0]) < 0.8
    assert error[truth[rays] == 0].max() < 1


@pytest.mark.parametrize(
    "convert",
    [lambda x: x.astype(float), lambda x: x.astype(">f4"), np.asfortranarray, np.ma.masked_invalid],
)
def test_any_array_gives_the_same_result_and_is_not_changed(scan, found, convert):
    arrays = {name: convert(getattr(scan, name)) for name in ("dbz", "phidp", "rhohv")}
    assert_array_equal(scan.correct(**arrays).dbz, found.dbz)
    assert_array_equal(np.ma.filled(arrays["dbz"], np.nan), scan.dbz)


@pytest.mark.parametrize("rain", ["widespread", "patchy"])
@pytest.mark.parametrize("seed", [20, 21, 22])
def test_clear_rain_with_ice_and_clutter_is_left_alone(rain, seed):
    storm = rain_sweep(seed, band="SCX"[seed % 3], rain=rain, freezing_level=1500)
    result = simulated(storm).correct()
    assert (result.loss[storm.dbz > 15] > 1).mean() < 0.02
    assert not has(result, Flag.FULLY_BLOCKED).any()


def test_a_wedge_of_weaker_rain_is_not_blockage(clear):
    share = np.where((clear.azimuth > 60) & (clear.azimuth < 75), 10**-0.576, 1)[:, None]
    phidp = 40 + share * processed(clear).unfolded
    result = clear.correct(dbz=clear.dbz + np.log10(share) / 0.072, phidp=phidp)
    assert not result.loss.any()


def test_without_a_rise_in_phase_a_loss_is_flagged_and_not_applied(scan):
    flat = np.random.default_rng(0).normal(40, 2, scan.dbz.shape)
    result = scan.correct(phidp=flat)
    assert_array_equal(result.dbz, scan.dbz)
    assert has(result, Flag.UNSUPPORTED)[:5, 30:200].mean() > 0.9
    assert not result.flag[200:300].any()


def test_clutter_at_the_obstacle_does_not_bias_the_loss(scan, found):
    random = np.random.default_rng(1)
    hill = np.ix_(np.r_[350:360, 0:11], np.r_[13:21])
    dbz, phidp, rhohv = scan.dbz.copy(), scan.phidp.copy(), scan.rhohv.copy()
    for field, low, high in ((dbz, 50, 65), (phidp, 0, 360), (rhohv, 0.5, 0.95)):
        field[hill] = random.uniform(low, high, (21, 8))
    for correlation in (rhohv, None):
        result = scan.correct(dbz=dbz, phidp=phidp, rhohv=correlation)
        assert_allclose(result.loss[:8, 100], found.loss[:8, 100], atol=0.5)
        assert has(result, Flag.CLUTTER)[:8, 15:19].mean() > 0.8


def test_fully_blocked_gates_are_flagged(clear):
    result = inject(clear, [Obstacle(355, 7, 90, start_m=10_000, edge=0)])[0].correct()
    full = has(result, Flag.FULLY_BLOCKED)
    assert full[np.r_[355:360, 0:7], 44:].all()
    assert full.sum() <= 12 * (333 - 40)
    assert (result.fraction[full] == 1).all()
    (sector,) = result.sectors
    assert (sector.azimuth_from, sector.azimuth_to, sector.fully_blocked) == (355, 7, True)


def test_only_named_sectors_are_corrected(scan, found):
    result = scan.correct(blocked=[(350, 11), (250, 260)])
    assert_allclose(result.loss[:10], found.loss[:10], atol=0.3)
    assert not result.loss[11:350].any()
    assert has(result, Flag.UNSUPPORTED)[250:260, 100].all()


def test_a_named_sector_needs_less_evidence(clear):
    slight = inject(clear, [Obstacle(200, 215, 1.4, edge=0)])[0]
    assert not slight.correct().loss.any()
    assert slight.correct(blocked=(200, 215)).loss[202:213, 100].mean() == pytest.approx(
        1.4, abs=0.5
    )


def test_excluded_gates_are_no_evidence_but_are_corrected(scan):
    ice = np.broadcast_to(scan.range_m > 60_000, scan.dbz.shape)
    spoilt = scan.dbz + ice * np.random.default_rng(2).normal(0, 10, (360, 1))
    options = {"phidp": processed(scan), "exclude": ice}
    result = scan.correct(dbz=spoilt, **options)
    assert_array_equal(result.loss, scan.correct(**options).loss)
    assert result.loss[0, -1] > 8


@pytest.mark.parametrize("factor", [0.6, 1, 1.4])
def test_the_sweep_refines_a_prior_and_finds_what_it_lacks(scan, truth, factor):
    prior = factor * NORTH.loss(scan.azimuth, scan.range_m)
    prior[prior == 0] = np.nan
    result = scan.correct(prior_loss=prior, prior_sigma=np.full_like(prior, 3))
    assert rms((result.loss - truth)[truth > 0]) < 0.8
    assert_array_equal(has(result, Flag.PRIOR), prior > 0)
    assert 0 < result.sigma[2, 100] < 1


def test_a_prior_stands_where_the_sweep_has_no_evidence(scan, truth):
    prior = truth.copy()
    prior[200, 50:] = np.inf
    nothing = np.full_like(truth, np.nan)
    result = scan.correct(phidp=nothing, prior_loss=prior, prior_sigma=np.ones_like(truth))
    assert_allclose(result.loss, truth, atol=1e-5)
    assert_allclose(result.sigma[2, 100], 1, atol=0.3)
    assert has(result, Flag.FULLY_BLOCKED)[200, 50:].all()


@pytest.mark.parametrize("shape", [(1, 2), (2, 40), (3, 333), (17, 5), (360, 333)])
@pytest.mark.parametrize("fill", [np.nan, np.inf, 50])
def test_tiny_and_empty_sweeps_get_no_loss(clear, shape, fill):
    same = np.full(shape, fill)
    result = rays_of(clear, slice(shape[0])).correct(
        dbz=same, phidp=same, rhohv=None, range_m=clear.range_m[: shape[1]]
    )
    assert not result.loss.any()
    assert_array_equal(result.dbz, same if fill == 50 else np.nan)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phidp": np.zeros((3, 4))}, "shapes differ"),
        ({"azimuth": np.zeros(5)}, "one per ray"),
        ({"azimuth": np.full(360, np.nan)}, "missing values"),
        ({"band": "K"}, "choose from S, C, X"),
        ({"method": "best"}, "choose from adaptive, mean"),
        ({"method": "mean"}, "needs the blocked sectors"),
        ({"blocked": "183:190"}, "pairs in degrees"),
        ({"blocked": [(1, 2), (3,)]}, "pairs in degrees"),
        ({"exclude": np.zeros((360, 333))}, "give booleans"),
        ({"prior_sigma": np.ones((360, 333))}, "without prior_loss"),
    ],
)
def test_bad_input_is_refused_with_its_cause(scan, options, message):
    with pytest.raises(InputError, match=message):
        scan.correct(**options)
