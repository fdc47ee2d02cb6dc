# ruff: noqa: F403
from unbeam._core.attenuation import *
from unbeam._core.blockage import *
from unbeam._core.deconvolution import *
from unbeam._core.dual_look import *
from unbeam._core.filling import *
from unbeam._core.flight import *
from unbeam._core.moments import *
from unbeam._core.phase import *
from unbeam._core.terrain import *

MAX_THREADS: int

class Context:
    def __init__(self, threads: int, /) -> None: ...
    @property
    def isa(self) -> str: ...

def version() -> str: ...
def supported_isas() -> list[str]: ...
