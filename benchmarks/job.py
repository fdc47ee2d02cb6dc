"""What a topic's module tells the benchmark suite. Each has a list `JOBS`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

Call = Callable[[], object]


@dataclass(frozen=True)
class Contenders:
    """Calls that do the same work on the same prepared input."""

    unbeam: Callable[[int], object]  # takes the number of threads
    reference: Call
    input_bytes: int
    output_bytes: int
    peers: dict[str, Call] = field(default_factory=dict)
    # For kernels bound by arithmetic: the operations that the method needs, as float32 ones.
    flops: float = 0


@dataclass(frozen=True)
class Job:
    """``prepare(data, scale)`` makes ``scale`` times the input. Slow peer set-up stays lazy."""

    name: str
    prepare: Callable[[Path, int], Contenders]
    against: str  # the peer that the target is set against, or "reference"
    target: float | None = None
