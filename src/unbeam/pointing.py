"""Where a beam on an aircraft points, by the conventions of CfRadial 1.4."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unbeam import _checks
from unbeam._checks import Doubles
from unbeam.errors import InputError

ANGLES = ("rotation", "tilt", "roll", "pitch", "heading")
AXES = ("axis_y_prime", "axis_z", "axis_y", "axis_x")


@dataclass(frozen=True)
class Pointing:
    """Unit vectors along beams. Times a range, they give a gate's offset from the antenna."""

    east: Doubles
    north: Doubles
    up: Doubles

    @property
    def azimuth(self) -> Doubles:
        """Degrees clockwise from north."""
        return np.degrees(np.arctan2(self.east, self.north)) % 360

    @property
    def elevation(self) -> Doubles:
        """Degrees above the horizontal."""
        return np.degrees(np.arctan2(self.up, np.hypot(self.east, self.north)))

    @classmethod
    def from_earth_angles(cls, azimuth: ArrayLike, elevation: ArrayLike) -> "Pointing":
        """From degrees clockwise from north and above the horizontal."""
        around, above = _radians(azimuth=azimuth, elevation=elevation)
        return cls(np.sin(around) * np.cos(above), np.cos(around) * np.cos(above), np.sin(above))


def direction(
    rotation: ArrayLike,
    tilt: ArrayLike,
    *,
    roll: ArrayLike = 0,
    pitch: ArrayLike = 0,
    heading: ArrayLike = 0,
    axis: str = "axis_y_prime",
) -> Pointing:
    """The beam over the Earth, from the antenna's and the aircraft's angles in degrees.

    With rotation q and tilt t, the beam in the aircraft's axes (right, forward, up) is::

        axis_y_prime (tail)   sin q·cos t,  sin t,        cos q·cos t
        axis_z (nose)         sin q·cos t,  cos q·cos t,  sin t
        axis_y                cos q·cos t,  sin t,        sin q·cos t
        axis_x                sin t,        sin q·cos t,  cos q·cos t

    It is then turned by roll (right wing down), pitch (nose up) and heading (clockwise from
    north), in that order. The angles broadcast, and a missing one gives NaN.
    """
    _checks.choice("axis", axis, AXES)
    q, t, r, p, h = _radians(rotation=rotation, tilt=tilt, roll=roll, pitch=pitch, heading=heading)
    sine, cosine, axial = np.sin(q) * np.cos(t), np.cos(q) * np.cos(t), np.sin(t)
    right, forward, up = {
        "axis_y_prime": (sine, axial, cosine),
        "axis_z": (sine, cosine, axial),
        "axis_y": (cosine, axial, sine),
        "axis_x": (axial, sine, cosine),
    }[axis]
    up, right = _turn(up, right, r)
    forward, up = _turn(forward, up, p)
    north, east = _turn(forward, right, h)
    return Pointing(east, north, up)


def corrected(variables: Mapping[Any, Any], name: str) -> Doubles:
    """A CfRadial variable plus its ``*_correction``, which counts as 0 if absent or missing."""
    if name not in variables:
        raise InputError(f"There is no variable {name!r}; give CfRadial from a moving platform.")
    values = _checks.real_array(name, variables[name], np.float64)
    key = f"{name}_correction"
    if key not in variables:
        return values
    correction = _checks.real_array(key, variables[key], np.float64)
    if correction.size != 1 and correction.shape != values.shape:
        raise InputError(f"{key} has shape {correction.shape}; give one value, or one per {name}.")
    return values + np.where(np.isfinite(correction), correction, 0).squeeze()


def from_cfradial(variables: Mapping[Any, Any], *, axis: str = "axis_y_prime") -> Pointing:
    """`direction` for each ray of a Dataset or dict of CfRadial variables, with its corrections."""
    return direction(**{name: corrected(variables, name) for name in ANGLES}, axis=axis)


def _turn(first: Doubles, second: Doubles, angle: Doubles) -> tuple[Doubles, Doubles]:
    """Turns from the first axis towards the second."""
    cosine, sine = np.cos(angle), np.sin(angle)
    return first * cosine - second * sine, first * sine + second * cosine


def _radians(**angles: ArrayLike) -> tuple[Doubles, ...]:
    arrays = {name: _checks.real_array(name, value, np.float64) for name, value in angles.items()}
    finite = [np.radians(np.where(np.isfinite(each), each, np.nan)) for each in arrays.values()]
    try:
        return np.broadcast_arrays(*finite)
    except ValueError:
        shapes = ", ".join(f"{name} is {array.shape}" for name, array in arrays.items())
        raise InputError(f"The angles do not broadcast: {shapes}. Give one per ray.") from None
