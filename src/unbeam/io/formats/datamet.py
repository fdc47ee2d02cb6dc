"""DataMet: a tar archive of text headers and raw arrays."""

import tarfile
from pathlib import Path

from unbeam.io import limits
from unbeam.io.formats import common


def read(path: Path) -> common.Parts:
    with tarfile.open(path, "r:") as archive:
        # A sparse member may be far larger than the archive.
        limits.check(sum(member.size for member in archive), limits.VOLUME_VALUES, "bytes expanded")
    return common.with_xradar("datamet", path)
