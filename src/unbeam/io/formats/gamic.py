"""GAMIC HDF5."""

from pathlib import Path

import h5py
import xarray as xr

from unbeam.io import limits, packing
from unbeam.io.formats import common
from unbeam.volume import build


def read(path: Path) -> common.Parts:
    common.check_hdf5(path)
    with h5py.File(path, "r", locking=False) as file:
        scans = [f"{name}/how" for name in file if name.startswith("scan")]
        how = [dict(file[name].attrs) for name in ("how", *scans) if name in file]
    for scan in how:
        limits.check(common.first_number([scan], "bin_count") or 0, limits.AXIS_LENGTH, "gates")
    parts = common.with_xradar("gamic", path, _values)
    parts.root = build.with_antenna(
        parts.root,
        common.first_number(how, "radar_wave_length"),
        common.first_number(how, "azimuth_beam"),
        common.first_number(how, "elevation_beam"),
    )
    if "site_name" in how[0]:
        parts.root.attrs.setdefault("site_name", how[0]["site_name"])
    return parts


def glance(path: Path) -> common.Glance:
    with h5py.File(path, "r", locking=False) as file:
        scans = common.numbered(file, "scan")
        how = [scan["how"].attrs for scan in scans]
        fixed = "elevation" if "elevation" in how[0] else "azimuth"
        return common.Glance(
            common.radar_key(file["where"].attrs["lat"], file["where"].attrs["lon"], fixed),
            common.seconds(common.text(how[0]["timestamp"]).rstrip("Z")),
            tuple(float(one[fixed]) for one in how),
            frozenset(
                common.text(one.attrs["moment"]) for one in common.numbered(scans[0], "moment_")
            ),
        )


def _values(_: str, stored: xr.Variable) -> xr.Variable:
    # GAMIC has one code for missing, which xradar declares twice.
    stored = stored.copy(deep=False)
    undetect = stored.attrs.pop("_Undetect", None)
    return packing.unpack(stored, [] if undetect is None else [undetect])
