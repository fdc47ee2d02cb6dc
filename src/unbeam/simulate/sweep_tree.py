"""Simulated sweeps as a volume in xradar's model, for ``unbeam.correct`` and ``unbeam.save``."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from unbeam.simulate.sweep import SimulatedSweep

_FREQUENCY_HZ = {"S": 2.8e9, "C": 5.6e9, "X": 9.4e9}
_START = np.datetime64("2024-06-01T12:00:00", "ns")
_TURN = np.timedelta64(20_000_000_000, "ns")
_FIELDS = {
    "DBZH": ("dbz", "dBZ", "radar_equivalent_reflectivity_factor_h"),
    "PHIDP": ("phidp", "degrees", "radar_differential_phase_hv"),
    "RHOHV": ("rhohv", "unitless", "radar_correlation_coefficient_hv"),
}


def to_tree(
    sweeps: SimulatedSweep | Sequence[SimulatedSweep],
    *,
    latitude: float = 47.0,
    longitude: float = 8.0,
    altitude: float = 0.0,
) -> xr.DataTree:
    """The measured fields ``DBZH``, ``PHIDP`` and ``RHOHV``, with the band and a 1° beam."""
    sweeps = [sweeps] if isinstance(sweeps, SimulatedSweep) else list(sweeps)
    groups = {f"sweep_{number}": _dataset(sweep, number) for number, sweep in enumerate(sweeps)}
    root = xr.Dataset(
        {
            "volume_number": 0,
            "platform_type": "fixed",
            "instrument_type": "radar",
            "time_coverage_start": f"{np.datetime_as_string(_START, 's')}Z",
            "time_coverage_end": f"{np.datetime_as_string(_START + len(sweeps) * _TURN, 's')}Z",
            "sweep_group_name": ("sweep", list(groups)),
            "sweep_fixed_angle": ("sweep", [sweep.elevation for sweep in sweeps]),
        },
        coords={
            "latitude": ((), latitude, {"units": "degrees_north"}),
            "longitude": ((), longitude, {"units": "degrees_east"}),
            "altitude": ((), altitude, {"units": "meters"}),
            "frequency": ("frequency", [_FREQUENCY_HZ[sweeps[0].band]], {"units": "s-1"}),
        },
        attrs={
            "Conventions": "Cf/Radial",
            "title": "Simulated rain",
            "instrument_name": "simulated",
            "source": "unbeam.simulate",
            "history": "",
        },
    )
    beam = xr.Dataset({"radar_beam_width_h": 1.0, "radar_beam_width_v": 1.0})
    return xr.DataTree.from_dict({"/": root, **groups, "radar_parameters": beam})


def _dataset(sweep: SimulatedSweep, number: int) -> xr.Dataset:
    rays = sweep.azimuth.size
    fields = {
        name: (("azimuth", "range"), getattr(sweep, source), {"units": units, "standard_name": cf})
        for name, (source, units, cf) in _FIELDS.items()
    }
    return xr.Dataset(
        {
            **fields,
            "sweep_number": number,
            "sweep_mode": "azimuth_surveillance",
            "sweep_fixed_angle": sweep.elevation,
            "prt_mode": "fixed",
            "follow_mode": "none",
        },
        coords={
            "azimuth": ("azimuth", sweep.azimuth, {"units": "degrees"}),
            "range": ("range", sweep.range_m, {"units": "meters"}),
            "elevation": ("azimuth", np.full(rays, sweep.elevation), {"units": "degrees"}),
            "time": ("azimuth", _START + number * _TURN + np.arange(rays) * (_TURN // rays)),
        },
    )
