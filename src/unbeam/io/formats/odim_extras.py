"""What ODIM has no place for, kept as JSON in a ``how`` attribute that other readers pass over."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from unbeam.io.formats import common, netcdf

NAME = "unbeam_extras"


def read(group: Any) -> dict[str, Any]:
    if "how" not in group or NAME not in group["how"].attrs:
        return {}
    return dict(json.loads(common.text(group["how"].attrs[NAME]), object_hook=_from_json))


def dumps(**extras: Any) -> str:
    return json.dumps(extras, default=_to_json, separators=(",", ":"))


def from_dataset(data: xr.Dataset) -> dict[str, Any]:
    variables = {
        name: [variable.dims, np.asarray(variable.values), netcdf.attributes(variable.attrs)]
        for name, variable in data.variables.items()
    }
    return {"variables": variables, "attrs": netcdf.attributes(data.attrs)}


def to_dataset(extras: Mapping[str, Any]) -> xr.Dataset:
    variables = {name: xr.Variable(*parts) for name, parts in extras.get("variables", {}).items()}
    return xr.Dataset(variables, attrs=extras.get("attrs"))


def _to_json(value: Any) -> dict[str, Any]:
    array = np.asarray(value)
    if array.dtype.kind in "fiub":
        return {"$type": array.dtype.name, "values": array.tolist()}
    if array.dtype.kind in "mM":
        return {"$type": array.dtype.name, "values": array.astype(np.int64).tolist()}
    return {"$type": "str", "values": array.astype(str).tolist()}


def _from_json(value: dict[str, Any]) -> Any:
    if "$type" not in value:
        return value
    # A stated width of text could ask for any amount of memory.
    is_text = np.dtype(value["$type"]).kind not in "fiubmM"
    return np.array(value["values"], str if is_text else value["$type"])[()]
