"""IRIS (Sigmet) raw product files."""

from pathlib import Path

import numpy as np
import xarray as xr

from unbeam.io import packing
from unbeam.io.formats import common
from unbeam.volume import build, no_echo


def read(path: Path) -> common.Parts:
    from xradar.io.backends.iris import IrisRawFile

    with IrisRawFile(str(path), loaddata=False) as file:
        misc = file.ingest_header["task_configuration"]["task_misc_info"]
    parts = common.with_xradar("iris", path, _values)
    parts.root = build.with_antenna(
        parts.root,
        misc["wavelength"] / 1e4,
        misc["horizontal_beam_width"],
        misc["vertical_beam_width"],
    )
    return parts


def _values(name: str, stored: xr.Variable) -> xr.Variable:
    if stored.dtype.kind == "f":
        stored = no_echo.as_missing(name, stored).astype(np.float32)
    return packing.unpack(stored)
