"""A tail radar's fore and aft rays, corrected for attenuation on a 3-D grid."""

from unbeam.flight.correction import dual_look
from unbeam.flight.rays import Rays
from unbeam.flight.result import Flag, FlightGrid, Summary
from unbeam.flight.settings import Settings

__all__ = ["Flag", "FlightGrid", "Rays", "Settings", "Summary", "dual_look"]
