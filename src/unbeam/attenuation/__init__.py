"""Attenuation by the rain that the beam crossed: from the phase of one look, or from two looks."""

from unbeam.attenuation.single import SingleLook, SingleLookFlag, single_look

__all__ = ["SingleLook", "SingleLookFlag", "single_look"]
