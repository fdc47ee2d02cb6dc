"""The threads and instruction set that the core runs on."""

import numbers
import os
from functools import lru_cache
from pathlib import Path

from unbeam import _core
from unbeam.errors import InputError


def instruction_set() -> str:
    """The instruction set in use: ``UNBEAM_ISA`` if set, else the fastest that this CPU has."""
    return context(1).isa


def get_include() -> str:
    """The folder to put on the include path when compiling against ``unbeam.capi``."""
    return str(Path(__file__).parent / "include")


def thread_count(threads: int | None) -> int:
    """``threads``, else ``UNBEAM_THREADS``, else the cores that this process may use."""
    name, count = "threads", threads
    if threads is None:
        setting = os.environ.get("UNBEAM_THREADS", "").strip()
        if not setting:
            return min(_usable_cores(), _core.MAX_THREADS)
        name, count = "UNBEAM_THREADS", int(setting) if setting.isdecimal() else None
    if not isinstance(count, numbers.Integral) or not 1 <= count <= _core.MAX_THREADS:
        given = setting if threads is None else threads
        raise InputError(f"{name} is {given!r}; give a whole number from 1 to {_core.MAX_THREADS}.")
    return int(count)


def context(threads: int | None) -> _core.Context:
    """What every function of the core takes first."""
    return _context(thread_count(threads), os.environ.get("UNBEAM_ISA", ""), os.getpid())


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


# The process is part of the key because threads do not survive a fork.
@lru_cache(maxsize=4)
def _context(threads: int, isa: str, _process: int) -> _core.Context:
    supported = _core.supported_isas()
    if isa and isa not in supported:
        raise InputError(
            f"UNBEAM_ISA is {isa!r}, which this CPU cannot run; "
            f"unset it or choose from {', '.join(supported)}."
        )
    return _core.Context(threads)
