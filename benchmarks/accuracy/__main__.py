"""Remakes the accuracy tables and figures: python -m benchmarks.accuracy [TOPIC...]"""

import os
import pkgutil
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.accuracy.report import Report


def main(topics: list[str]) -> None:
    data = os.environ.get("UNBEAM_TEST_DATA")
    if not data:
        sys.exit("Set UNBEAM_TEST_DATA to the folder of public radar files.")
    names = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    for name in topics or [name for name in names if name != "__main__"]:
        module = import_module(f"benchmarks.accuracy.{name}")
        if hasattr(module, "run"):
            module.run(Path(data), Report())


if __name__ == "__main__":
    main(sys.argv[1:])
