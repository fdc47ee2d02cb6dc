"""What the correction of a flight gives."""

import enum
from dataclasses import dataclass

from unbeam._checks import Doubles, Flags, Floats
from unbeam.attenuation import DualLookFlag


class Flag(enum.IntFlag):
    """Why a cell has no correction from two looks. It is 0 where it has one."""

    NO_ECHO = DualLookFlag.NO_ECHO.value
    ONE_LOOK = DualLookFlag.ONE_LOOK.value
    UNCORRECTED = DualLookFlag.UNCORRECTED.value
    NO_BOUNDARY = DualLookFlag.NO_BOUNDARY.value
    NOT_CONVERGED = DualLookFlag.NOT_CONVERGED.value
    NOT_SEEN = 128  # out of both looks' reach, or in or under the surface echo


@dataclass(frozen=True)
class Summary:
    """Counts of grid cells, and figures in dB.

    ``before_db`` is the RMS of aft minus fore over the ``rain_cells``: those that both looks saw,
    with a result of 20 dBZ or more. ``after_db`` is the same once each look has its path loss back
    and ``offset_db`` is taken off. Both are NaN without such cells. ``step_db`` was added to every
    gate inside ``step_m``, where the radar changes its pulse.
    """

    legs: int
    track_m: float
    both_cells: int
    one_look_cells: int
    rain_cells: int
    before_db: float
    after_db: float
    largest_loss_db: float
    offset_db: float
    noise_db: float
    step_db: float = 0.0
    step_m: float = 0.0

    def lines(self) -> list[str]:
        """The findings as plain text."""
        legs = "1 leg" if self.legs == 1 else f"{self.legs} legs"
        lines = [
            f"Track: {self.track_m / 1000:.1f} km in {legs}.",
            f"Cells with echo: {self.both_cells:,} in both looks, {self.one_look_cells:,} in one.",
            f"Aft minus fore offset: {self.offset_db:+z.1f} dB. Noise: {self.noise_db:.1f} dB.",
        ]
        if self.step_db:
            lines.append(
                f"Every ray jumps by {self.step_db:+.1f} dB at {self.step_m / 1000:.1f} km; "
                "the gates inside were levelled."
            )
        if not self.rain_cells:
            return [*lines, "Both looks share no rain of 20 dBZ or more."]
        return [
            *lines,
            f"Fore and aft differ by {self.before_db:.2f} dB RMS before and {self.after_db:.2f} dB "
            f"after, over {self.rain_cells:,} cells of rain.",
            f"Largest path loss: {self.largest_loss_db:.1f} dB.",
        ]


@dataclass(frozen=True)
class FlightGrid:
    """Fields of (altitude, north, east), with NaN where there is no value.

    ``fore`` and ``aft`` are what each look measured and ``dbz`` is the result. ``k`` is one-way
    specific attenuation in dB/km; ``pia_fore`` and ``pia_aft`` are two-way path losses in dB.
    ``time`` is the flight's middle, in the seconds of the rays. ``track`` is (points, 3): the
    aircraft's east, north and altitude, once a second.
    """

    east: Doubles
    north: Doubles
    altitude: Doubles
    time: float
    track: Doubles
    dbz: Floats
    fore: Floats
    aft: Floats
    k: Floats
    pia_fore: Floats
    pia_aft: Floats
    flag: Flags
    summary: Summary
