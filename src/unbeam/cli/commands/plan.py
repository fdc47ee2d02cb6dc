"""unbeam plan"""

import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from unbeam.cli import antenna, console, options
from unbeam.errors import InputError

if TYPE_CHECKING:
    from unbeam.beam import Beam
    from unbeam.deconvolution import ScanPlan

Number = float | None
_USUAL_SAMPLES = (8, 16, 32, 64, 128, 256)


def _size(name: str, unit: str, text: str) -> Any:
    return typer.Option(name, metavar=unit, callback=options.positive, help=text)


def command(
    beamwidth: Annotated[Number, _size("--beamwidth", "DEG", "One-way half-power width.")] = None,
    diameter: Annotated[Number, _size("--diameter", "M", "Of a dish, for its width.")] = None,
    wavelength: Annotated[Number, _size("--wavelength", "M", "Sets how fast rain fades.")] = None,
    pattern: antenna.Pattern = "dish",
    prf: Annotated[float, _size("--prf", "HZ", "Pulses per second.")] = 1000,
    spectrum_width: Annotated[
        float, _size("--spectrum-width", "M/S", "Of the rain; used with --wavelength.")
    ] = 2,
    resolution: Annotated[
        Number, _size("--resolution", "DEG", "The period to keep at half its amplitude.")
    ] = None,
    samples: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Independent samples in each ray.")
    ] = None,
    rays_per_beamwidth: Annotated[float, _size("--rays-per-beamwidth", "N", "3 to 20.")] = 10,
    range_m: Annotated[Number, _size("--range", "M", "Of the weather, to average gates.")] = None,
    gate_length: Annotated[Number, _size("--gate-length", "M", "Goes with --range.")] = None,
    sector: Annotated[float, _size("--sector", "DEG", "The angle to scan.")] = 360,
) -> None:
    """Design a scan for `unbeam sharpen`: antenna speed, averaging, noise and resolution.

    Without --resolution or --samples, it lists a choice of scans.

    \b
    Example:
      unbeam plan --beamwidth 1 --wavelength 0.053 --range 50000 --gate-length 75
      unbeam plan --diameter 0.76 --wavelength 0.032 --resolution 2.8 --sector 60
    """
    from unbeam import deconvolution

    with options.wrong_call():
        if samples is not None and resolution is not None:
            raise InputError("--samples and --resolution set each other; give one of them.")
        if (range_m is None) != (gate_length is None):
            raise InputError("--range and --gate-length go together; give both.")
        if wavelength is not None and wavelength > 1:
            raise InputError(f"--wavelength is {wavelength:g}; give metres, such as 0.053.")
        beam = _beam(pattern, beamwidth, diameter, wavelength)
        pulses = 1
        if wavelength is not None:
            fading = deconvolution.decorrelation_time(wavelength, spectrum_width)
            pulses = math.ceil(min(fading * prf, 1e9))
        plans = [
            deconvolution.plan(
                beam,
                sample_time=pulses / prf,
                rays_per_beamwidth=rays_per_beamwidth,
                samples=count,
                resolution=resolution,
                range_m=range_m,
                gate_length=gate_length,
                sector=sector,
            )
            for count in ([samples] if samples or resolution else _USUAL_SAMPLES)
        ]
    _show(beam, plans, pulses, sector, range_m)
    if wavelength is None:
        console.warn("Every pulse counts as independent, which is hopeful; give --wavelength.")


def _beam(pattern: str, width: Number, diameter: Number, wavelength: Number) -> "Beam":
    from unbeam.beam import Beam

    shape = antenna.pattern_or_table(pattern, sized=bool(width or diameter))
    if isinstance(shape, Beam):
        return shape
    if width is not None and diameter is None:
        return Beam(shape, width)
    if width is None and diameter is not None and wavelength is not None:
        return Beam(shape, Beam.dish(diameter=diameter, wavelength=wavelength).width)
    raise InputError(
        "Describe the antenna once: with --beamwidth, with --diameter and --wavelength, "
        "or with a table as --pattern."
    )


def _show(
    beam: "Beam", plans: "list[ScanPlan]", pulses: int, sector: float, range_m: Number
) -> None:
    def size(degrees: float) -> str:
        across = "" if range_m is None else f" ({math.radians(degrees) * range_m:.0f} m)"
        return f"{degrees:.3g}°{across}"

    first = plans[0]
    console.say(f"Beam: {size(beam.width)}, {beam.shape}. Rays every {first.ray_spacing:.3g}°.")
    console.say(
        f"Pulses per independent sample: {pulses}. Gates to average: {first.gates_averaged}."
    )
    console.say(f"Resolution as measured: {size(first.measured_resolution)}.")
    console.say()
    console.table(
        ["Samples", "Pulses", "Speed", f"Time for {sector:g}°", "Noise", "Resolution", "Gain"],
        [
            (
                plan.samples,
                plan.samples * pulses,
                f"{plan.antenna_speed:.3g}°/s",
                f"{plan.scan_time:.{0 if plan.scan_time >= 10 else 2}f} s",
                f"{plan.noise_db:.2f} dB",
                size(plan.resolution),
                f"{plan.measured_resolution / plan.resolution:.2f}×",
            )
            for plan in plans
        ],
    )
