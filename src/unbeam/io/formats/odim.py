"""ODIM_H5."""

from pathlib import Path

from unbeam.io.formats import common


def read(path: Path) -> common.Parts:
    common.check_hdf5(path)
    return common.with_xradar("odim", path)
