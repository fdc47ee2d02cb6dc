"""Reading CfRadial 2, and any volume that xarray wrote as netCDF groups.

xradar's reader drops the root's own attributes, and with them the record of a correction.
"""

from pathlib import Path

import netCDF4
import xarray as xr

from unbeam.io import packing
from unbeam.io.formats import common, netcdf

_SWEEP = "sweep_?"
_NAVIGATION = "georeference"
# The names of some writers that stray from the convention.
_RENAMED = {
    "time_us": "time",
    "range_m": "range",
    "azimuth_deg": "azimuth",
    "elevation_deg": "elevation",
    "fixed_angle": "sweep_fixed_angle",
}
_SITE_ATTRS = {"latitude": "Latitude", "longitude": "Longitude", "altitude": "Height"}


def read(path: Path) -> common.Parts:
    common.check_hdf5(path)
    with netcdf.open_file(path) as file:
        root, sweeps = _dataset(file), _sweep_groups(file)
        for name, attribute in _SITE_ATTRS.items():
            if name not in root.variables and attribute in root.attrs:
                root[name] = float(root.attrs[attribute])
        start = netcdf.coverage_start(root.variables, root.attrs)
        names = [sweep.name for sweep in sweeps]
        return common.Parts(
            root,
            [one for group in sweeps if (one := _sweep(group, root, start)).sizes["time"]],
            {name: _dataset(group) for name, group in file.groups.items() if name not in names},
        )


def glance(path: Path) -> common.Glance | None:
    with netcdf.open_file(path) as file:
        return netcdf.glance(file, _sweep_groups(file))


def _sweep_groups(file: netCDF4.Dataset) -> list[netCDF4.Group]:
    listed = netcdf.read_group(file, ["sweep_group_name"]).values()
    named = [file.groups[name] for one in listed for name in one.values.flat if name in file.groups]
    return common.numbered(file.groups, _SWEEP) or named


def _dataset(group: netCDF4.Dataset) -> xr.Dataset:
    variables = {name: packing.unpack(v) for name, v in netcdf.read_group(group).items()}
    return xr.Dataset(variables, attrs=packing.plain_attrs(group.__dict__))


def _sweep(group: netCDF4.Dataset, root: xr.Dataset, start: str) -> xr.Dataset:
    stored = netcdf.read_group(group)
    if _NAVIGATION in group.groups:
        stored = {**netcdf.read_group(group[_NAVIGATION]), **stored}
    for theirs, ours in _RENAMED.items():
        if theirs in stored and ours not in stored:
            stored[ours] = stored.pop(theirs)
    if "range" not in stored:
        stored["range"] = root.variables["range"]
    if "frequency" in root.variables:
        stored.pop("frequency", None)
    dims = {stored[name].dims[0]: name for name in ("time", "range")}
    variables = {}
    for name, variable in stored.items():
        values = netcdf.decode_time(variable, start) if name == "time" else packing.unpack(variable)
        renamed = [dims.get(dim, dim) for dim in values.dims]
        variables[name] = xr.Variable(renamed, values.values, values.attrs, values.encoding)
    return xr.Dataset(variables, attrs=packing.plain_attrs(group.__dict__))
