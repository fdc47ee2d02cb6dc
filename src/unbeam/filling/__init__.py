"""Beam filling: a storm that fills only part of the beam reads too weak."""

from unbeam.filling.correction import FillingCorrection, Flag, Retrieval, correct, retrieve
from unbeam.filling.radar import (
    EARTH_RADIUS,
    beam_height,
    coefficient,
    horizontal_coefficient,
    radar_constant,
    received_power,
    reflectivity,
)

__all__ = [
    "EARTH_RADIUS",
    "FillingCorrection",
    "Flag",
    "Retrieval",
    "beam_height",
    "coefficient",
    "correct",
    "horizontal_coefficient",
    "radar_constant",
    "received_power",
    "reflectivity",
    "retrieve",
]
