"""The radar equation and the geometry of a beam. Every function broadcasts, and keeps NaN.

Lengths are metres, heights are above sea level, and angles are degrees, positive upward.
A beamwidth is the one-way half-power width.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unbeam import _ufuncs
from unbeam._checks import Doubles
from unbeam.errors import InputError
from unbeam.filling._arguments import broadcastable, pattern_code

EARTH_RADIUS = _ufuncs.EARTH_RADIUS
"""Four thirds of the Earth's radius, over which a beam in the standard atmosphere is straight."""


def radar_constant(
    *,
    wavelength: ArrayLike,
    peak_power: ArrayLike,
    gain_db: ArrayLike,
    pulse_width: ArrayLike,
    beamwidth: ArrayLike,
    vertical_beamwidth: ArrayLike | None = None,
    pattern: str = "gaussian",
) -> Doubles:
    """10 log10 of C in Z = P·R²/C, with Z in mm⁶/m³, P in watts and R in metres.

        C = 1e-18 · Pt·G²·π³·c·τ·θ·φ·|K|² / (512·λ²),    |K|² = 0.93

    for the ``"box"`` pattern, and that over 2 ln 2 for the Gaussian one. ``wavelength`` is in
    metres, ``peak_power`` in watts and ``pulse_width`` in seconds.
    """
    arrays = broadcastable(
        wavelength=wavelength,
        peak_power=peak_power,
        gain_db=gain_db,
        pulse_width=pulse_width,
        beamwidth=beamwidth,
        vertical_beamwidth=beamwidth if vertical_beamwidth is None else vertical_beamwidth,
    )
    return _apply(_ufuncs.radar_constant, arrays, pattern_code(pattern))


def reflectivity(
    power: ArrayLike, range_m: ArrayLike, constant_db: ArrayLike, *, filling: ArrayLike = 1.0
) -> Doubles:
    """dBZ from the watts received: Z = P·R²/(C·ψ). NaN where the power is not above zero."""
    arrays = broadcastable(power=power, range_m=range_m, constant_db=constant_db, filling=filling)
    return _apply(_ufuncs.reflectivity, arrays)


def received_power(
    dbz: ArrayLike, range_m: ArrayLike, constant_db: ArrayLike, *, filling: ArrayLike = 1.0
) -> Doubles:
    """The watts received from a target that fills the share ψ of the beam: P = Z·C·ψ/R²."""
    arrays = broadcastable(dbz=dbz, range_m=range_m, constant_db=constant_db, filling=filling)
    return _apply(_ufuncs.received_power, arrays)


def beam_height(
    range_m: ArrayLike,
    elevation: ArrayLike,
    altitude: ArrayLike = 0.0,
    *,
    earth_radius: ArrayLike = EARTH_RADIUS,
) -> Doubles:
    """The height of the beam's centre: √((Rₑ+h)² + R² + 2·(Rₑ+h)·R·sin e) - Rₑ."""
    arrays = broadcastable(
        range_m=range_m, elevation=elevation, altitude=altitude, earth_radius=earth_radius
    )
    return _apply(_ufuncs.beam_height, arrays)


def coefficient(
    range_m: ArrayLike,
    elevation: ArrayLike,
    altitude: ArrayLike,
    beamwidth: ArrayLike,
    base: ArrayLike,
    top: ArrayLike,
    *,
    pattern: str = "gaussian",
    ground: ArrayLike = 0.0,
    earth_radius: ArrayLike = EARTH_RADIUS,
) -> Doubles:
    """The share ψ of the beam, 0 to 1, that a cloud from ``base`` to ``top`` fills in height.

    The radar reads ``10·log10(ψ)`` dB too low. ``"gaussian"`` integrates the two-way pattern
    between the elevations of base and top, less what the horizon hides. ``"box"`` is the share of
    the heights H ± R·φ/2 that lies in the cloud, as in He, Li and Liu (2014), and knows no horizon.
    Nothing below ``ground`` counts. Multiply by `horizontal_coefficient` for a narrow cloud.
    """
    arrays = broadcastable(
        range_m=range_m,
        elevation=elevation,
        altitude=altitude,
        beamwidth=beamwidth,
        base=base,
        top=top,
        ground=ground,
        earth_radius=earth_radius,
    )
    if (arrays["top"] < arrays["base"]).any():
        raise InputError("top is below base; give both in metres above sea level, base first.")
    return _apply(_ufuncs.filling_vertical, arrays, pattern_code(pattern))


def horizontal_coefficient(
    range_m: ArrayLike, beamwidth: ArrayLike, width: ArrayLike, *, pattern: str = "gaussian"
) -> Doubles:
    """The share of the beam that a cloud L = ``width`` across fills when centred on it.

    That is erf(√(2 ln 2)·L/(R·θ)), or for ``"box"`` L/(R·θ) and at most 1.
    """
    arrays = broadcastable(range_m=range_m, beamwidth=beamwidth, width=width)
    return _apply(_ufuncs.filling_horizontal, arrays, pattern_code(pattern))


def _apply(ufunc: np.ufunc, arrays: dict[str, Doubles], *options: Any) -> Doubles:
    # Comparing with NaN raises the processor's flags, which NumPy would report.
    with np.errstate(all="ignore"):
        result: Doubles = ufunc(*arrays.values(), *options)
    return result
