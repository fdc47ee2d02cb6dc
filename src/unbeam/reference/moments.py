"""Moments from I/Q samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from unbeam.moments import Moments

Array = NDArray[Any]


def from_iq(
    h: Array,
    v: Array | None = None,
    *,
    noise_h: float | None = 0,
    noise_v: float | None = 0,
    nyquist: float = 1,
) -> Moments:
    """Complex samples of (rays, pulses, gates). A noise of None is estimated."""
    v = np.zeros_like(h) if v is None else v
    pulses = h.shape[1]
    total_h = (h.real**2 + h.imag**2).mean(axis=1)
    total_v = (v.real**2 + v.imag**2).mean(axis=1)
    cross = (h.conj() * v).mean(axis=1)
    lag = (h[:, :-1].conj() * h[:, 1:]).mean(axis=1)

    white = (abs(lag * (pulses - 1) / pulses) ** 2 <= 3 / pulses * total_h**2) & (
        abs(cross) ** 2 <= 3 / pulses * total_h * total_v
    )
    noise_h = estimate_noise(total_h[white], pulses) if noise_h is None else noise_h
    noise_v = estimate_noise(total_v[white], pulses) if noise_v is None else noise_v
    detectable = noise_quantile(pulses, 3.09)
    power_h = np.where(total_h > detectable * noise_h, total_h - noise_h, np.nan)
    power_v = np.where(total_v > detectable * noise_v, total_v - noise_v, np.nan)

    with np.errstate(divide="ignore", invalid="ignore"):
        cross, lag = cross / np.sqrt(power_h * power_v), lag / power_h
        return Moments(
            power_h=power_h,
            power_v=power_v,
            noise_h=noise_h,
            noise_v=noise_v,
            snr=10 * np.log10(power_h / noise_h),
            zdr=10 * np.log10(power_h / power_v),
            phidp=np.angle(cross, deg=True),
            rhohv=abs(cross),
            velocity=-nyquist / np.pi * np.angle(lag),
            width=nyquist / np.pi * np.sqrt(-2 * np.log(np.minimum(abs(lag), 1))),
        )


def noise_quantile(pulses: int, sigmas: float) -> float:
    """The power, over its mean, that averaged noise reaches ``sigmas`` out in its tail."""
    variance = 1 / (9 * pulses)
    return float((1 - variance + sigmas * variance**0.5) ** 3)


def estimate_noise(powers: Array, pulses: int) -> float:
    """The mean of the lowest cluster of powers, from its median."""
    noise = np.quantile(powers[powers > 0], 0.01)
    for _ in range(12):
        cluster = powers[(powers > 0) & (powers <= noise * noise_quantile(pulses, 3))]
        noise = np.median(cluster) / noise_quantile(pulses, 0)
    return float(noise)
