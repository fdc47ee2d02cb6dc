"""Everything that the command line prints. Text is never read as markup or control codes."""

import sys
from collections.abc import Iterable, Sequence
from typing import TextIO

from unbeam._text import printable


def say(line: object = "") -> None:
    _write(sys.stdout, printable(line))


def complain(message: object) -> None:
    _write(sys.stderr, f"Error: {printable(message)}")


def warn(message: object) -> None:
    _write(sys.stderr, f"Warning: {printable(message)}")


def wrote(*paths: object) -> None:
    """Names the files that were written, leaving out each None."""
    say("Wrote " + " and ".join(str(path) for path in paths if path is not None))


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        drawn.add_column(Text(heading), overflow="fold")
    for row in rows:
        drawn.add_row(*(Text(printable(cell)) for cell in row))
    _spell_out_what_cannot_be_encoded(sys.stdout)
    Console(width=None if sys.stdout.isatty() else 160).print(drawn)


def _write(stream: TextIO, line: str) -> None:
    _spell_out_what_cannot_be_encoded(stream)
    print(line, file=stream, flush=True)


def _spell_out_what_cannot_be_encoded(stream: TextIO) -> None:
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")
