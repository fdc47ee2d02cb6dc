"""Beam filling in plain NumPy and SciPy. Arguments broadcast, and are not checked."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from unbeam._checks import Doubles

EARTH_RADIUS = 6371e3 * 4 / 3
LEAST_SHARE = 1e-30
# A tilt may be blank for other reasons than a weak echo, so its misfit counts no more than this.
MAX_BLANK_MISFIT = 16.0
# Tops are equally likely up to here, and rarer above it as a Gaussian of this scale.
COMMON_TOP, RARE_TOP_SCALE = 9000.0, 3000.0


def beam_height(range_m: ArrayLike, elevation: ArrayLike, altitude: ArrayLike) -> Doubles:
    r, centre = np.asarray(range_m), EARTH_RADIUS + np.asarray(altitude)
    return np.sqrt(centre**2 + r**2 + 2 * centre * r * np.sin(np.radians(elevation))) - EARTH_RADIUS


def coefficient(
    range_m: ArrayLike,
    elevation: ArrayLike,
    altitude: ArrayLike,
    beamwidth: float,
    base: float,
    top: ArrayLike,
    *,
    pattern: str = "gaussian",
    freezing_level: float = np.inf,
    falloff: float = 5.0,
) -> Doubles:
    """What the beam reads of a cloud over the sea, as a share of Z below the freezing level.

    The beam is measured in u: standard deviations of the Gaussian, or widths of the box.
    """
    r, h, e = np.asarray(range_m), np.asarray(altitude), np.radians(elevation)
    centre = EARTH_RADIUS + h
    gaussian = pattern == "gaussian"
    unit = np.radians(beamwidth) / (4 * np.sqrt(np.log(2)) if gaussian else 1)

    def offset(height: ArrayLike) -> Doubles:
        if not gaussian:
            return (np.asarray(height) - beam_height(r, elevation, h)) / (r * unit)
        sine = ((EARTH_RADIUS + np.asarray(height)) ** 2 - centre**2 - r**2) / (2 * centre * r)
        return (np.arcsin(np.clip(sine, -1, 1)) - e) / unit

    low, high = offset(max(base, 0)), offset(top)
    if gaussian:
        dip = np.arccos(EARTH_RADIUS / centre)
        low = np.where(r > centre * np.sin(dip), np.maximum(low, (-dip - e) / unit), low)
    else:
        low, high = np.clip(low, -0.5, 0.5), np.clip(high, -0.5, 0.5)
    high = np.maximum(low, high)
    cold = offset(min(max(freezing_level, base), 1e6))
    middle = np.clip(cold, low, high)
    # Above the freezing level Z falls as exp(-decay · (u - cold)).
    decay = falloff * np.log(10) / 1e4 * r * unit * (np.cos(e) if gaussian else 1)
    if not gaussian:
        above = np.exp(-decay * np.maximum(middle - cold, 0)) * -np.expm1(-decay * (high - middle))
        return middle - low + above / decay
    above = _log_between(middle + decay, high + decay) + decay * cold + decay**2 / 2
    return np.exp(_log_between(low, middle)) + np.exp(above)


def correct(
    dbz: Doubles, share: Doubles, *, max_correction_db: float = 15.0, grazing_db: float = 20.0
) -> Doubles:
    """dBZ corrected for a known filling coefficient."""
    needed = -_decibels(share)
    return dbz + np.where(needed > grazing_db, 0, np.minimum(needed, max_correction_db))


def retrieve(
    dbz: Doubles,
    shares: Doubles,
    tops: Doubles,
    *,
    sensitivity: ArrayLike = np.nan,
    noise_db: float = 0.5,
    dynamic_range_db: float = 40.0,
) -> tuple[Doubles, Doubles, Doubles, Doubles]:
    """The posterior means and standard deviations of dBZ and of the top, before any cap.

    ``dbz`` is (tilts, gates), and ``shares`` (tops, tilts, gates) is the coefficient for each of
    the evenly spaced ``tops``.
    """
    floor = np.fmax.reduce(dbz) - dynamic_range_db
    seen = dbz >= floor
    limit = np.where(np.isfinite(dbz), floor, np.maximum(sensitivity, floor))
    count = seen.sum(axis=0)

    loss = _decibels(shares)
    implied = np.where(seen, dbz - loss, 0)
    level = implied.sum(axis=1) / count
    residual = np.where(seen, implied - level[:, None], 0) / noise_db
    excess = np.where(seen, 0, np.fmax(level[:, None] + loss - limit, 0)) / noise_db
    misfit = (residual**2 + np.minimum(excess**2, MAX_BLANK_MISFIT)).sum(axis=1)

    # A cloud that the model does not fit widens the errors.
    inflation = np.maximum(misfit.min(axis=0) / (count + 1), 1)
    cost = misfit / inflation + (np.maximum(tops[:, None] - COMMON_TOP, 0) / RARE_TOP_SCALE) ** 2
    weight = np.exp((cost.min(axis=0) - cost) / 2)
    weight /= weight.sum(axis=0)
    mean, top = (weight * level).sum(axis=0), tops @ weight
    variance = (weight * (level - mean) ** 2).sum(axis=0) + inflation * noise_db**2 / count
    return mean, np.sqrt(variance), top, np.sqrt((weight * (tops[:, None] - top) ** 2).sum(axis=0))


def _decibels(share: Doubles) -> Doubles:
    return 10 * np.log10(np.maximum(share, LEAST_SHARE))


def _log_between(low: Doubles, high: Doubles) -> Doubles:
    """The logarithm of a standard normal's probability, without cancellation in either tail."""
    upper = low + high > 0
    near, far = log_ndtr(np.where(upper, -low, high)), log_ndtr(np.where(upper, -high, low))
    with np.errstate(divide="ignore"):
        return near + np.log(-np.expm1(np.minimum(far - near, 0)))
