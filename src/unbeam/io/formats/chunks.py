"""HDF5's shuffle and deflate filters, applied here: ISA-L is five times as fast as its zlib."""

import io
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

LEVEL = 1
_MOST_VALUES = 1 << 18
# ISA-L is installed only on the processors for which it is published as a wheel.
_zlib = import_module("isal.isal_zlib" if find_spec("isal") else "zlib")


def shape_for(shape: Sequence[int]) -> tuple[int, ...]:
    """Whole rows, in chunks of equal size."""
    count = math.ceil(math.prod(shape) / _MOST_VALUES)
    return (math.ceil(shape[0] / count), *shape[1:])


def compress(codes: NDArray[Any]) -> list[bytes]:
    rows, chunks = shape_for(codes.shape)[0], []
    for first in range(0, len(codes), rows):
        chunk = np.ascontiguousarray(codes[first : first + rows])
        planes = np.zeros((codes.itemsize, rows * codes[0].size), np.uint8)
        for plane, nth_bytes in zip(planes, chunk.reshape(-1, 1).view(np.uint8).T, strict=True):
            plane[: chunk.size] = nth_bytes
        chunks.append(_zlib.compress(planes, LEVEL))
    return chunks


def write(dataset: h5py.Dataset, chunks: Sequence[bytes]) -> None:
    """Fills a dataset that has ``shape_for``'s chunks, shuffle and deflate."""
    for index, chunk in enumerate(chunks):
        start = (index * dataset.chunks[0], *[0] * (dataset.ndim - 1))
        dataset.id.write_direct_chunk(start, chunk)


@contextmanager
def in_memory(path: Path, *, extend: bool = False) -> Iterator[h5py.File]:
    """An HDF5 file that is written out at the end, since h5py can crash when a disk fills."""
    content = io.BytesIO(path.read_bytes() if extend else b"")
    with h5py.File(content, "r+" if extend else "w") as file:
        yield file
    path.write_bytes(content.getbuffer())
