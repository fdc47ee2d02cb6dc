"""The cells that every map shares, and the sums that each cell keeps.

Sums add up in any order, which is what lets maps grow and merge. Stored maps depend on all of it.
"""

import enum

import numpy as np
from numpy.typing import NDArray

from unbeam._checks import Doubles

EPOCH = np.datetime64("2025-01-01")
AZIMUTH_STEP = 0.5
AZIMUTH = np.arange(AZIMUTH_STEP / 2, 360, AZIMUTH_STEP)
RANGE_EDGES = np.concatenate(
    [
        np.arange(0, 10e3, 500),
        np.arange(10e3, 60e3, 1e3),
        np.arange(60e3, 120e3, 2e3),
        np.arange(120e3, 301e3, 10e3),
    ]
)
RANGE = (RANGE_EDGES[:-1] + RANGE_EDGES[1:]) / 2


class Sum(enum.IntEnum):
    SWEEPS = 0  # that measured the loss
    WEIGHT = 1
    WEIGHTED_LOSS = 2
    WEIGHTED_SQUARE = 3
    VOTES_BLOCKED = 4  # of the sweeps that found the loss significant on their own
    WEIGHT_OF_STARTS = 5  # of the obstacles that start in the cell
    WEIGHTED_START = 6
    SWEEPS_FULLY_BLOCKED = 7
    VOTES = 8
    MINUTES = 9  # since EPOCH
    SQUARED_MINUTES = 10


SHAPE = (len(Sum), len(AZIMUTH), len(RANGE))


def azimuth_cell(azimuth: Doubles) -> NDArray[np.intp]:
    return (azimuth % 360 // AZIMUTH_STEP).astype(np.intp) % len(AZIMUTH)


def range_cell(range_m: Doubles) -> NDArray[np.intp]:
    """The first and last cells also take what lies outside."""
    return np.searchsorted(RANGE_EDGES[1:-1], range_m, side="right")
