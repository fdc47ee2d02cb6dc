"""The corrections on an xarray DataTree in xradar's model.

Names load on first use, so that reading a file does not import every correction.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from unbeam.volume.correction import correct
    from unbeam.volume.flags import Flag
    from unbeam.volume.summary import Summary, summarise
    from unbeam.volume.survey import learn_map

__all__ = ["Flag", "Summary", "correct", "learn_map", "summarise"]

_HOMES = {
    "Flag": "flags",
    "Summary": "summary",
    "correct": "correction",
    "learn_map": "survey",
    "summarise": "summary",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
