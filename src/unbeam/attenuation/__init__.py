"""Attenuation by the rain that the beam crossed: from the phase of one look, or from two looks."""

from unbeam.attenuation.dual import (
    DUAL_LOOK_METHODS,
    DualLookCorrection,
    DualLookFlag,
    Look,
    dual_look,
)
from unbeam.attenuation.single import SingleLook, SingleLookFlag, single_look

__all__ = [
    "DUAL_LOOK_METHODS",
    "DualLookCorrection",
    "DualLookFlag",
    "Look",
    "SingleLook",
    "SingleLookFlag",
    "dual_look",
    "single_look",
]
