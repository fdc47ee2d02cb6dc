"""Outputs that appear whole or not at all."""

import fcntl
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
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
    # The lock tells `remove_leftovers` that the writer lives. HDF5 locks the file itself.
    lock = temporary.with_suffix(".lock")
    try:
        with lock.open("wb") as held:
            with suppress(OSError):  # some network file systems have no locks
                fcntl.flock(held, fcntl.LOCK_EX)
            yield temporary
            with temporary.open("rb") as written:
                os.fsync(written.fileno())  # a rerun trusts what it finds, also after a power cut
            temporary.replace(target)
    except UnbeamError:
        raise
    except (OSError, RuntimeError) as error:  # netCDF reports a full disk as a RuntimeError
        raise OutputError(
            f"Could not write {target}: {error}. Check the folder's free space and permissions."
        ) from error
    finally:
        _remove(lock)


def remove_leftovers(folder: PathLike) -> None:
    """Removes the temporary files of writers that were killed."""
    for lock in Path(folder).glob(".unbeam-*.lock"):
        with suppress(OSError), lock.open("r+b") as held:
            fcntl.flock(held, fcntl.LOCK_EX | fcntl.LOCK_NB)
            _remove(lock)


def _remove(lock: Path) -> None:
    with suppress(OSError):  # as on a read-only file system, where neither was made
        lock.with_suffix(".part").unlink(missing_ok=True)
        lock.unlink()
