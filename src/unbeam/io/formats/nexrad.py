"""NEXRAD Level II."""

import bz2
import warnings
from pathlib import Path

from unbeam.errors import InputError
from unbeam.io import limits, packing
from unbeam.io.formats import common
from unbeam.volume import build, metadata

_HEADER_BYTES = 24
_BLOCK = 1 << 22
_BELOW_THRESHOLD, _RANGE_FOLDED = 0, 1
# The WSR-88D's and the TDWR's published beams; the TDWRs' names begin with T, as does San Juan's.
_WSR88D, _TDWR = ("S", 0.925), ("C", 0.55)


def read(path: Path) -> common.Parts:
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*incomplete", UserWarning)
        try:
            parts = common.with_xradar(
                "nexradlevel2",
                _expanded(path.read_bytes()),
                lambda _, codes: packing.unpack(codes, (_BELOW_THRESHOLD, _RANGE_FOLDED)),
            )
        except UserWarning:
            raise InputError(common.CUT_SHORT) from None
    name = str(parts.root.attrs.get("instrument_name", ""))
    band, beamwidth = _TDWR if name.startswith("T") and name != "TJUA" else _WSR88D
    parts.root = build.with_antenna(parts.root, metadata.typical_wavelength(band), beamwidth)
    return parts


def _expanded(content: bytes) -> bytes:
    """The file with its bzip2 records expanded, which xradar would do twice and without limit."""
    if content[_HEADER_BYTES + 4 : _HEADER_BYTES + 7] != b"BZh":
        return content
    pieces, size, position = [content[:_HEADER_BYTES]], 0, _HEADER_BYTES
    while position + 4 < len(content):
        length = abs(int.from_bytes(content[position : position + 4], signed=True))
        if length == 0:
            break
        record = content[position + 4 : position + 4 + length]
        position += 4 + length
        decompressor = bz2.BZ2Decompressor()
        while not decompressor.eof:
            if not record and decompressor.needs_input:
                raise InputError(common.CUT_SHORT)
            pieces.append(decompressor.decompress(record, _BLOCK))
            record, size = b"", size + len(pieces[-1])
            limits.check_expansion(size, position)
    # xradar takes anything but zeros after the header for the length of a compressed record.
    pieces[1] = bytes(4) + pieces[1][4:]
    return b"".join(pieces)
