"""Compressed files, expanded to a temporary file within the size limit."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from unbeam.errors import InputError
from unbeam.io import limits

_BLOCK = 1 << 22
_MOST_LAYERS = 2


def _only_member(path: Path) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        if len(members) != 1:
            raise InputError(f"It is a zip archive of {len(members)} files; unpack it first.")
        return archive.open(members[0])


_OPENERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
    b"PK\3\4": _only_member,
}
SUFFIXES = (".gz", ".bz2", ".xz", ".zip")


def plain_name(path: Path) -> str:
    """The file's name without a suffix such as ``.gz``."""
    return path.stem if path.suffix.lower() in SUFFIXES else path.name


def head(path: Path, size: int) -> bytes:
    """The first bytes of the content."""
    opener = _opener(path)
    with opener(path) if opener else path.open("rb") as stream:
        return bytes(stream.read(size))


def is_compressed(path: Path) -> bool:
    return _opener(path) is not None


@contextmanager
def expanded(path: Path) -> Iterator[Path]:
    """The path of the content: the file itself, unless it is compressed."""
    with ExitStack() as stack:
        for _ in range(_MOST_LAYERS):
            opener = _opener(path)
            if opener is None:
                break
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="unbeam-"))
            target = Path(folder, plain_name(path))
            with opener(path) as stream, target.open("wb") as copy:
                while block := stream.read(_BLOCK):
                    limits.check(copy.tell() + len(block), limits.EXPANDED_BYTES, "bytes expanded")
                    copy.write(block)
            path = target
        yield path


def _opener(path: Path) -> Callable[[Path], Any] | None:
    with path.open("rb") as stream:
        start = stream.read(6)
    return next((opener for magic, opener in _OPENERS.items() if start.startswith(magic)), None)
