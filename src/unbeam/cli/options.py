"""Options that several commands share, so that each has one name and one meaning."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from unbeam.errors import UnbeamError


def finite(value: float | None) -> float | None:
    """A callback for number options, since "nan" passes every range check."""
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("give a finite number.")
    return value


def positive(value: float | None) -> float | None:
    if finite(value) is not None and value is not None and value <= 0:
        raise typer.BadParameter("give a number above zero.")
    return value


@contextmanager
def wrong_call() -> Iterator[None]:
    """Inside, an error from checking the options ends the program with status 2."""
    from unbeam.cli import console

    try:
        yield
    except UnbeamError as error:
        console.complain(error)
        raise typer.Exit(2) from None


def _band(value: str | None) -> str | None:
    if value is not None and value.upper() not in ("S", "C", "X"):
        raise typer.BadParameter("choose from S, C, X.")
    return value and value.upper()


def _format(value: str | None) -> str | None:
    if value is not None and value.lower() not in ("cfradial1", "cfradial2", "odim"):
        raise typer.BadParameter("choose from cfradial1, cfradial2, odim.")
    return value and value.lower()


Inputs = Annotated[list[Path], typer.Argument(metavar="INPUT...", help="Radar files or folders.")]
Output = Annotated[
    Path,
    typer.Option("--output", "-o", metavar="OUT", help="A file, or a folder for many volumes."),
]
Plot = Annotated[Path | None, typer.Option("--plot", metavar="PNG", help="Also draw a picture.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace outputs that exist.")]
Field = Annotated[
    str | None,
    typer.Option("--field", metavar="NAME", help="The reflectivity field. Default: found by name."),
]
Band = Annotated[
    str | None,
    typer.Option("--band", metavar="S|C|X", callback=_band, help="Default: from the file."),
]
Beamwidth = Annotated[
    float | None,
    typer.Option(
        "--beamwidth",
        metavar="DEG",
        callback=positive,
        help="One-way half-power width. Default: from the file.",
    ),
]
FreezingLevel = Annotated[
    float | None,
    typer.Option(
        "--freezing-level", metavar="M", callback=finite, help="Height of 0 °C above sea level."
    ),
]
Threads = Annotated[
    int | None,
    typer.Option(
        "--threads", metavar="N", min=1, max=1024, help="Default: UNBEAM_THREADS, else all cores."
    ),
]
Format = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="NAME",
        callback=_format,
        help="cfradial1, cfradial2 or odim. Default: odim for .h5, else cfradial1.",
    ),
]
Workers = Annotated[
    int, typer.Option("--workers", metavar="N", min=1, max=1024, help="Processes on this machine.")
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed cluster."),
]
Report = Annotated[
    Path | None,
    typer.Option("--report", metavar="JSONL", help="Where to record each volume's outcome."),
]
