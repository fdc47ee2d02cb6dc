"""Universal Format."""

from pathlib import Path

from unbeam.io.formats import common


def read(path: Path) -> common.Parts:
    return common.with_xradar("uf", path)
