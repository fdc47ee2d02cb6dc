"""Reading CfRadial 1.

xradar's reader sorts all rays by time before it cuts them into sweeps, and drops the navigation
of a moving platform, so this one reads the file itself.
"""

from pathlib import Path

import h5py
import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from unbeam.errors import InputError
from unbeam.io import limits, packing
from unbeam.io.formats import common, netcdf

# What unbeam adds to a file so that sweeps of any shape come back as they were.
GATE_MASK = "unbeam_sweep_gates"
TRUE_TIME = "unbeam_ray_time"
IN_SWEEPS = "unbeam_sweeps"
WHOLE_NUMBERS = "unbeam_integer"
SWEEP_ATTRIBUTE = "unbeam_sweep_attribute_"

_REQUIRED = (
    "sweep_start_ray_index",
    "sweep_end_ray_index",
    "time",
    "range",
    "azimuth",
    "elevation",
)
_LAYOUT = (*_REQUIRED[:2], "ray_n_gates", "ray_start_index", "range", GATE_MASK, TRUE_TIME)


def read(path: Path) -> common.Parts:
    is_hdf5 = h5py.is_hdf5(path)
    if is_hdf5:
        common.check_hdf5(path)
    with netcdf.open_file(path) as file:
        limits.check_shapes(variable.shape for variable in file.variables.values())
        if absent := [name for name in _REQUIRED if name not in file.variables]:
            raise InputError(f"It is netCDF without CfRadial's {absent[0]}; give a radar file.")
        if not is_hdf5:
            _check_length(file, path)
        stored, attrs = netcdf.read_group(file), dict(file.__dict__)
    start = netcdf.coverage_start(stored, attrs)
    stored["time"] = netcdf.decode_time(stored.get(TRUE_TIME, stored["time"]), start)
    if "fixed_angle" in stored:
        stored["sweep_fixed_angle"] = stored.pop("fixed_angle")
    layout = {name: stored.pop(name) for name in _LAYOUT if name in stored}
    count = layout["sweep_start_ray_index"].size
    limits.check(count, limits.SWEEPS, "sweeps")
    spans = [_rays(layout, index, stored["time"].size) for index in range(count)]
    fields = sum("range" in v.dims or "n_points" in v.dims for v in stored.values())
    limits.check_shapes(
        (fields, rays.stop - rays.start, _gate_count(layout, rays)) for rays in spans
    )
    dims = {"time", "sweep", "n_points", "range"}
    root = {name: packing.unpack(v) for name, v in stored.items() if dims.isdisjoint(v.dims)}
    along = {name: v for name, v in stored.items() if name not in root}
    sweeps = [
        _sweep(along, layout, index, rays)
        for index, rays in enumerate(spans)
        if rays.stop > rays.start
    ]
    return common.Parts(xr.Dataset(root, attrs=attrs), sweeps)


def glance(path: Path) -> common.Glance | None:
    with netcdf.open_file(path) as file:
        return netcdf.glance(file, [file])


def _check_length(file: netCDF4.Dataset, path: Path) -> None:
    """The library reads zeros past the end of a classic file, and says nothing."""
    attrs = [file.__dict__, *(variable.__dict__ for variable in file.variables.values())]
    header = sum(
        12 + len(name) + (len(value) if isinstance(value, str) else np.asarray(value).nbytes)
        for one in attrs
        for name, value in one.items()
    )
    data = sum(v.size * v.dtype.itemsize + 24 + len(name) for name, v in file.variables.items())
    if path.stat().st_size < header + data:
        raise InputError(common.CUT_SHORT)


def _rays(layout: dict[str, xr.Variable], index: int, count: int) -> slice:
    first, last = (int(layout[name].values.flat[index]) for name in _REQUIRED[:2])
    return slice(min(max(first, 0), count), min(max(last + 1, first, 0), count))


def _gate_count(layout: dict[str, xr.Variable], rays: slice) -> int:
    if "ray_n_gates" in layout:
        return int(layout["ray_n_gates"].values[rays].max(initial=0))
    return layout["range"].shape[-1]


def _sweep(
    stored: dict[str, xr.Variable], layout: dict[str, xr.Variable], index: int, rays: slice
) -> xr.Dataset:
    gates: slice | NDArray[np.intp] = slice(_gate_count(layout, rays))
    if GATE_MASK in layout:
        gates = np.flatnonzero(layout[GATE_MASK].values[index])
    ranges = layout["range"].isel({"sweep": index}, missing_dims="ignore")
    variables, attrs = {"range": packing.unpack(ranges[gates])}, {}
    for name, variable in stored.items():
        if index not in np.ravel(variable.attrs.get(IN_SWEEPS, index)):
            continue
        if "n_points" in variable.dims:
            part = _unravelled(variable, layout, rays)[:, gates]
        else:
            part = variable.isel(
                {"time": rays, "sweep": index, "range": gates}, missing_dims="ignore"
            )
        part.attrs.pop(IN_SWEEPS, None)
        if part.attrs.pop(WHOLE_NUMBERS, None):
            part.attrs.pop("_FillValue", None)
        if name.startswith(SWEEP_ATTRIBUTE):
            attrs[name.removeprefix(SWEEP_ATTRIBUTE)] = part.values.item()
        else:
            variables[name] = packing.unpack(part)
    return xr.Dataset(variables, attrs=attrs)


def _unravelled(points: xr.Variable, layout: dict[str, xr.Variable], rays: slice) -> xr.Variable:
    """(rays, gates) from the one long row of a file whose rays differ in length."""
    starts, counts = (layout[name].values[rays] for name in ("ray_start_index", "ray_n_gates"))
    gates, values, attrs = int(counts.max()), points.values, dict(points.attrs)
    if (counts == gates).all() and (np.diff(starts) == gates).all():
        block = values[starts[0] : starts[0] + gates * starts.size].reshape(starts.size, gates)
    else:
        inside = np.arange(gates) < counts[:, None]
        fill = attrs.setdefault("_FillValue", netCDF4.default_fillvals[values.dtype.str[1:]])
        block = np.full(inside.shape, fill, values.dtype)
        block[inside] = values[(starts[:, None] + np.arange(gates))[inside]]
    return xr.Variable(("time", "range"), block, attrs)
