"""Resolution: the shortest period of a sine wave that keeps half its amplitude."""

import numpy as np

from unbeam._checks import Doubles

_FREQUENCIES = np.fft.rfftfreq(2048)  # cycles per step of the kernel


def as_measured(kernel: Doubles) -> float:
    """In steps of the kernel, as are the others."""
    return _half_amplitude_period(_passed(kernel))


def after_damping(kernel: Doubles, damping: float) -> float:
    power = _passed(kernel) ** 2
    return _half_amplitude_period((1 + damping**2) * power / (power + damping**2))


def after_smoothing(kernel: Doubles, weight: float) -> float:
    """For weak detail, with ``weight`` on the square of each step of the solution."""
    power = _passed(kernel) ** 2
    return _half_amplitude_period(power / (power + weight * 4 * np.sin(np.pi * _FREQUENCIES) ** 2))


def _passed(kernel: Doubles) -> Doubles:
    return np.abs(np.fft.rfft(kernel, 2 * (len(_FREQUENCIES) - 1)))


def _half_amplitude_period(amplitude: Doubles) -> float:
    lost = np.flatnonzero(amplitude < 0.5)
    if lost.size == 0:
        return 2.0
    pair = [lost[0], lost[0] - 1]
    return float(1 / np.interp(0.5, amplitude[pair], _FREQUENCIES[pair]))
