"""Which output belongs to which inputs, so that a rerun neither repeats nor confuses volumes."""

import hashlib
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from unbeam.batch import report

# Other endings, such as the .001 of a sweep or the .RAW2049 of IRIS, are part of the name.
_FORMAT_ENDING = re.compile(r"(\.(nc4?|cdf|h5|hdf5?|mvol|vol|uf|raw|ar2v))?(\.(gz|bz2))?$", re.I)
_SAMPLE_BYTES = 32768


def digest(inputs: Sequence[Path]) -> str:
    """Tells volumes apart, wherever they are moved, by the size and both ends of each file."""
    total = hashlib.blake2b(digest_size=8)
    for path in sorted(inputs):
        # A file that cannot be read fails later, with its name.
        with suppress(OSError), path.open("rb") as file:
            total.update(file.read(_SAMPLE_BYTES))
            size = file.seek(0, 2)
            file.seek(max(size - _SAMPLE_BYTES, 0))
            total.update(file.read() + str(size).encode())
    return total.hexdigest()


class Ledger:
    """Hands out output names, without endings, and remembers what each was made from."""

    def __init__(self, report_path: Path) -> None:
        self._name_of_input: dict[str, str] = {}
        self._digest_of_name: dict[str, str] = {}
        for entry in report.read(report_path):
            if entry["status"] != "failed":
                self.record(Path(entry["output"]).stem, entry["inputs"], entry["digest"])

    def name_for(self, inputs: Sequence[Path], content: str, taken: set[str]) -> str:
        """The name that these inputs had before, else one that no other volume has."""
        for source in inputs:
            known = self._name_of_input.get(str(source))
            if known is not None and known not in taken:
                return known
        stem = _FORMAT_ENDING.sub("", min(inputs).name, count=1) or "volume"
        names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        return next(name for name in names if name not in taken and not self.differs(name, content))

    def differs(self, name: str, content: str) -> bool:
        return self._digest_of_name.get(name, content) != content

    def record(self, name: str, inputs: Sequence[Path | str], content: str) -> None:
        self._digest_of_name[name] = content
        self._name_of_input.update(dict.fromkeys(map(str, inputs), name))
