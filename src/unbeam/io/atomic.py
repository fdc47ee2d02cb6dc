"""Outputs that appear whole or not at all."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from unbeam.errors import OutputError, UnbeamError

PathLike = str | os.PathLike[str]


def check_output(path: PathLike, *, overwrite: bool, inputs: Iterable[PathLike] = ()) -> None:
    """Refuses a path that must not be written. Call it before long work."""
    target = Path(path)
    if not target.parent.is_dir():
        raise OutputError(f"The folder {target.parent} does not exist; create it first.")
    if not target.exists():
        return
    if not target.is_file():
        raise OutputError(f"{target} is not a file; give a file name.")
    if any(Path(source).exists() and target.samefile(source) for source in inputs):
        raise OutputError(f"{target} is an input, which is never replaced; choose another name.")
    if not overwrite:
        raise OutputError(f"{target} exists; choose another name, or replace it with --overwrite.")


@contextmanager
def atomic_output(
    path: PathLike, *, overwrite: bool, inputs: Iterable[PathLike] = ()
) -> Iterator[Path]:
    """Gives a temporary path to write, which becomes ``path`` if the block succeeds."""
    target = Path(path)
    check_output(target, overwrite=overwrite, inputs=inputs)
    temporary = target.with_name(f".unbeam-{uuid4().hex}.part")
    try:
        yield temporary
        temporary.replace(target)
    except UnbeamError:
        raise
    except (OSError, RuntimeError) as error:  # netCDF reports a full disk as a RuntimeError
        raise OutputError(
            f"Could not write {target}: {error}. Check the folder's free space and permissions."
        ) from error
    finally:
        temporary.unlink(missing_ok=True)
