"""Radar moments from I/Q samples."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from unbeam import _checks, _core
from unbeam._checks import Floats
from unbeam._runtime import context
from unbeam.errors import InputError

Noise = float | Literal["estimate"] | None

_FROM_THE_DATA = -1.0
_LARGEST = float(np.finfo(np.float32).max)


@dataclass(frozen=True)
class Moments:
    """Arrays of (rays, gates), NaN below the noise. A field is None if its input was not given."""

    power_h: Floats
    """Mean of I² + Q², with the noise removed."""
    noise_h: float
    """The noise power that was removed."""
    noise_v: float
    power_v: Floats | None = None
    snr: Floats | None = None
    """Of the H channel, in dB."""
    dbz: Floats | None = None
    zdr: Floats | None = None
    """dB."""
    phidp: Floats | None = None
    """Degrees, -180 to 180."""
    rhohv: Floats | None = None
    """Not clipped at 1, which would bias its mean."""
    velocity: Floats | None = None
    """m/s, positive away from the radar."""
    width: Floats | None = None
    """m/s."""


def from_iq(
    h: ArrayLike,
    v: ArrayLike | None = None,
    *,
    noise_h: Noise = 0,
    noise_v: Noise = 0,
    min_snr_db: float | None = None,
    nyquist: float | None = None,
    range_m: ArrayLike | None = None,
    radar_constant_db: float | None = None,
    threads: int | None = None,
) -> Moments:
    """Averages each ray's pulses into moments, in one pass over the samples.

    With S = ⟨|H|²⟩ − noise and R₁ = ⟨H*·H one pulse later⟩::

        ZDR = 10·log10(S_h/S_v)    ΦDP = arg⟨H*·V⟩    ρ = |⟨H*·V⟩|/√(S_h·S_v)    Z = S_h·R²/C
        velocity = −(nyquist/π)·arg R₁    width = (nyquist/π)·√(2·ln(S_h/|R₁|))

    Parameters
    ----------
    h, v
        Complex (rays, pulses, gates), or real (rays, pulses, gates, 2) with I then Q. Contiguous
        complex64 and int16 are read in place.
    noise_h, noise_v
        Noise powers as I² + Q². ``"estimate"`` or None finds them in gates without echo.
    min_snr_db
        Weaker gates are missing. By default, the level that noise alone reaches in 0.1% of gates.
    nyquist
        In m/s, for ``velocity`` and ``width``.
    range_m, radar_constant_db
        Each gate's range and 10·log10(C), for ``dbz``. `filling.radar_constant` gives C from
        the parameters of the radar.
    """
    h_pairs = as_pairs("h", h)
    v_pairs = None if v is None else as_pairs("v", v)
    if v_pairs is not None:
        _checks.same_shape(h=h_pairs[..., 0], v=v_pairs[..., 0])
        if v_pairs.dtype != h_pairs.dtype:
            h_pairs, v_pairs = (a.astype(np.float32, copy=False) for a in (h_pairs, v_pairs))
    rays, _, gates, _ = h_pairs.shape
    if (range_m is None) != (radar_constant_db is None):
        raise InputError("dBZ needs both range_m and radar_constant_db; give both, or neither.")
    noises = _noise("noise_h", noise_h), _noise("noise_v", noise_v)
    min_snr = _FROM_THE_DATA
    if min_snr_db is not None:
        min_snr = 10 ** (_checks.number("min_snr_db", min_snr_db, -300, 300) / 10)

    names = ["power_h"]
    names += ["snr"] if noises[0] else []
    names += ["dbz"] if range_m is not None else []
    names += ["power_v", "zdr", "phidp", "rhohv"] if v is not None else []
    names += ["velocity", "width"] if nyquist is not None else []
    # One block is large enough for huge pages, which are cheaper to touch for the first time.
    fields = dict(zip(names, np.empty((len(names), rays, gates), np.float32), strict=True))
    removed = _core.moments_from_iq(
        context(threads),
        h_pairs,
        v_pairs,
        fields,
        None if range_m is None else _checks.coordinate("range_m", range_m, gates, "gate"),
        *noises,
        min_snr,
        1.0 if nyquist is None else _checks.positive("nyquist", nyquist),
        0 if range_m is None else _checks.number("radar_constant_db", radar_constant_db),
    )
    if removed is None:
        raise InputError(
            "Too few gates are free of echo to estimate the noise; give its power "
            "(noise_h and noise_v, or --noise-h and --noise-v)."
        )
    return Moments(noise_h=removed[0], noise_v=removed[1], **fields)


def _noise(name: str, noise: Noise) -> float:
    if noise is None or (isinstance(noise, str) and noise == "estimate"):
        return _FROM_THE_DATA
    if _checks.number(name, noise, high=_LARGEST) < 0:
        raise InputError(f"{name} is {noise}; give a linear power, I² + Q², and not dB.")
    return float(noise)


def as_pairs(name: str, samples: ArrayLike) -> NDArray[Any]:
    """Samples as contiguous float32 or int16, of (rays, pulses, gates, 2)."""
    try:
        array = np.asanyarray(samples)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a rectangular array of numbers: {error}") from None
    is_complex = array.dtype.kind == "c"
    if array.shape[3:] != (() if is_complex else (2,)) or array.ndim < 3 or array.size == 0:
        raise InputError(
            f"{name} has shape {array.shape} and type {array.dtype}; give complex samples of "
            "(rays, pulses, gates), or real ones of (rays, pulses, gates, 2)."
        )
    if array.shape[1] < 2:
        raise InputError(f"{name} has one pulse per ray; give at least two.")
    layout: list[Any] = ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"]
    if is_complex:
        with np.errstate(over="ignore"):
            array = np.require(np.ma.filled(array, np.nan), np.complex64, layout)
        return array.view(np.float32).reshape(*array.shape, 2)
    if array.dtype.kind == "i" and array.dtype.itemsize <= 2 and not np.ma.is_masked(array):
        return np.require(array, np.int16, layout)
    return _checks.real_array(name, array, np.float32)
