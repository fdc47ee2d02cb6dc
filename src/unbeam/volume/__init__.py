"""The corrections on an xarray DataTree in xradar's model."""

from typing import TYPE_CHECKING

from unbeam._lazy import load_on_use

if TYPE_CHECKING:
    from unbeam.volume import filling, flight, moments, sharpening
    from unbeam.volume.correction import correct
    from unbeam.volume.flags import Flag
    from unbeam.volume.summary import Summary, summarise
    from unbeam.volume.survey import learn_map

__all__ = [
    "Flag",
    "Summary",
    "correct",
    "filling",
    "flight",
    "learn_map",
    "moments",
    "sharpening",
    "summarise",
]

load_on_use(
    __name__,
    {
        "Flag": "flags",
        "Summary": "summary",
        "correct": "correction",
        "learn_map": "survey",
        "summarise": "summary",
    },
)
