"""Beam blockage from terrain heights."""

from unbeam.terrain.blocking import FULL_FRACTION, TerrainBlockage, from_dem, from_heights
from unbeam.terrain.model import Terrain, Tile

__all__ = ["FULL_FRACTION", "Terrain", "TerrainBlockage", "Tile", "from_dem", "from_heights"]
