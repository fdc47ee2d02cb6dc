"""The codes that radars store where there is no echo, which xradar decodes as if measured."""

import numpy as np
import xarray as xr


def as_missing(name: str, field: xr.Variable) -> xr.Variable:
    """The field with NaN for its no-echo codes; the field itself if it has none."""
    if "_Undetect" not in field.attrs or field.dtype.kind != "f":
        return field
    scale = float(field.encoding.get("scale_factor", 1))
    code = field.attrs["_Undetect"] * scale + field.encoding.get("add_offset", 0)
    empty = np.abs(field.values - code) < abs(scale) / 4
    return field.copy(deep=False, data=np.where(empty, np.nan, field.values))
