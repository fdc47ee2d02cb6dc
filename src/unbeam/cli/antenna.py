"""The option that describes an antenna's pattern."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from unbeam.errors import InputError

if TYPE_CHECKING:
    from unbeam.beam import Beam

Pattern = Annotated[
    str,
    typer.Option(
        "--pattern",
        metavar="dish|gaussian|CSV",
        help="The antenna's pattern, or a table of angle (degrees) and one-way gain (dB).",
    ),
]


def pattern_or_table(pattern: str, *, sized: bool) -> "str | Beam":
    """A shape's name, or a file's beam. ``sized`` tells that another option gave a width."""
    from unbeam.beam import SHAPES, Beam

    if pattern.lower() in SHAPES:
        return pattern.lower()
    if not Path(pattern).exists():
        raise InputError(f"--pattern is {pattern}; give dish, gaussian, or a file that exists.")
    if sized:
        raise InputError(f"{pattern} sets the beam's width; give it no other.")
    return Beam.from_csv(pattern)
