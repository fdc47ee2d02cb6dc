"""The rain laws of each radar band."""

from dataclasses import dataclass

from unbeam import _checks


@dataclass(frozen=True)
class RainLaws:
    """One-way attenuation in dB/km is ``alpha * KDP``, and also ``a * Z**b`` at 10 °C."""

    alpha: float
    a: float | None
    b: float


RAIN_LAWS = {
    "S": RainLaws(alpha=0.02, a=None, b=0.65),
    "C": RainLaws(alpha=0.08, a=2.89e-5, b=0.75),
    "X": RainLaws(alpha=0.28, a=1.15e-4, b=0.78),
}


def normalise(band: str) -> str:
    """``"S"``, ``"C"`` or ``"X"``, from either case."""
    return _checks.choice("band", band.upper() if isinstance(band, str) else band, RAIN_LAWS)


def rain_laws(band: str) -> RainLaws:
    return RAIN_LAWS[normalise(band)]
