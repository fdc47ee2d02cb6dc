"""Recovers true reflectivity from what a weather radar's beam did to it.

Names load on first use, so that importing the package costs next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from unbeam.errors import InputError, OutputError, UnbeamError

__version__ = "0.1.0"

_MODULES = (
    "attenuation",
    "bands",
    "beam",
    "blockage",
    "deconvolution",
    "filling",
    "flight",
    "moments",
    "phase",
    "sitemap",
    "terrain",
    "pointing",
    "batch",
    "io",
    "plot",
    "reference",
    "simulate",
    "volume",
)
_HOMES = {
    "Beam": "beam",
    "correct": "volume",
    "get_include": "_runtime",
    "instruction_set": "_runtime",
    "open": "io",
    "save": "io",
}

__all__ = ["InputError", "OutputError", "UnbeamError"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _MODULES:
            return import_module(f"unbeam.{name}")
        if name in _HOMES:
            return getattr(import_module(f"unbeam.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'unbeam' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_MODULES, *_HOMES})
