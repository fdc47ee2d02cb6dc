"""Halo Photonics Doppler lidar."""

import re
from pathlib import Path

from unbeam.io import limits
from unbeam.io.formats import common


def read(path: Path) -> common.Parts:
    with path.open("rb") as stream:
        declared = re.findall(
            rb"(?:Number of gates|No\. of rays in file):\s*(\d+)", stream.read(2048)
        )
    limits.check_shapes([[int(count) for count in declared]])
    return common.with_xradar("hpl", path)
