"""How to scan so that a sweep can be sharpened, and what it will then resolve."""

import math
from dataclasses import dataclass

from unbeam import _checks
from unbeam.beam import Beam
from unbeam.deconvolution import grid, resolution
from unbeam.errors import InputError

_DB_PER_RELATIVE = 10 / math.log(10)
_RAIN_DETAIL = 0.5  # of the mean, at a period of one beamwidth; the core assumes the same
_LEAST_DAMPING = 1e-3
_MOST_SAMPLES = 10**7


@dataclass(frozen=True)
class ScanPlan:
    """Angles are degrees and times seconds. Resolutions are periods left at half amplitude."""

    ray_spacing: float
    samples: int
    """Independent samples in each ray."""
    ray_time: float
    antenna_speed: float
    """The fastest allowed, in degrees per second."""
    scan_time: float
    gates_averaged: int
    noise_db: float
    """The standard error of one ray's power, after averaging in time and range."""
    damping: float
    resolution: float
    measured_resolution: float


def plan(
    beam: Beam,
    *,
    sample_time: float,
    rays_per_beamwidth: float = 10,
    samples: int | None = None,
    resolution: float | None = None,
    range_m: float | None = None,
    gate_length: float | None = None,
    sector: float = 360,
) -> ScanPlan:
    """The scan that takes ``samples`` in each ray, or the fastest one that reaches ``resolution``.

    With n rays per beamwidth and Nt samples of τ = ``sample_time`` each, the antenna turns at
    beamwidth/(n·Nt·τ). Given ``range_m`` and ``gate_length``, Nr gates are averaged, as many as fit
    in the beam's width there. The relative error of a power is 1/√(Nt·Nr). `decorrelation_time`
    gives the τ after which the echo of rain is independent.
    """
    if (samples is None) == (resolution is None):
        raise InputError("Give either the samples per ray or the wanted resolution.")
    if (range_m is None) != (gate_length is None):
        raise InputError("Averaging in range needs both the range and the gate length.")
    density = _checks.number(
        "rays_per_beamwidth", rays_per_beamwidth, grid.FEWEST_RAYS_PER_BEAMWIDTH, 20
    )
    spacing = beam.width / density
    gates = 1
    if range_m is not None:
        across = _checks.positive("range_m", range_m) * math.radians(beam.width)
        gates = max(int(min(across / _checks.positive("gate_length", gate_length), 1e6)), 1)
    blur = _Blur(beam, density, gates)
    if samples is None:
        samples = blur.samples_for(_checks.positive("resolution", resolution))
    samples = round(_checks.number("samples", samples, 1, _MOST_SAMPLES))
    ray_time = samples * _checks.positive("sample_time", sample_time)
    return ScanPlan(
        ray_spacing=spacing,
        samples=samples,
        ray_time=ray_time,
        antenna_speed=spacing / ray_time,
        scan_time=_checks.number("sector", sector, spacing, 360) / spacing * ray_time,
        gates_averaged=gates,
        noise_db=_DB_PER_RELATIVE * blur.error(samples),
        damping=blur.damping(samples),
        resolution=blur.reached(samples),
        measured_resolution=blur.measured,
    )


def decorrelation_time(wavelength: float, spectrum_width: float) -> float:
    """Seconds after which the echo's power correlates by 1%, for a width in m/s.

    A Gaussian spectrum gives the power a correlation of exp(-(4π·width·t/wavelength)²).
    """
    scale = _checks.positive("wavelength", wavelength)
    scale /= 4 * math.pi * _checks.positive("spectrum_width", spectrum_width)
    return scale * math.sqrt(math.log(100))


class _Blur:
    """What the damped method makes of a beam, for any number of samples."""

    def __init__(self, beam: Beam, density: float, gates: int) -> None:
        self.density, self.gates, self.spacing = density, gates, beam.width / density
        self.kernel = beam.moving(self.spacing).kernel(self.spacing)
        self.measured = resolution.as_measured(self.kernel) * self.spacing

    def error(self, samples: int) -> float:
        return 1 / math.sqrt(samples * self.gates)

    def damping(self, samples: int) -> float:
        wiener = self.error(samples) / _RAIN_DETAIL * math.sqrt(10 / self.density)
        return min(max(wiener, _LEAST_DAMPING), 1)

    def reached(self, samples: int) -> float:
        return resolution.after_damping(self.kernel, self.damping(samples)) * self.spacing

    def samples_for(self, wanted: float) -> int:
        low, high = 0, _MOST_SAMPLES
        if self.reached(high) > wanted:
            raise InputError(
                f"No scan with this beam and ray spacing resolves {wanted:.3g}°; "
                f"the limit is {self.reached(high):.3g}°. Ask for that or more."
            )
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.reached(middle) <= wanted else (middle, high)
        return high
