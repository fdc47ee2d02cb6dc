"""Puts measured tables and figures into the docs."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DOCS = Path(__file__).parents[2] / "docs"


@dataclass(frozen=True)
class Report:
    docs: Path = DOCS

    def table(self, name: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Replaces what stands between `<!-- table: name -->` and `<!-- end -->` in a page."""
        lines = [headings, ["---"] * len(headings), *rows]
        self.text(name, "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines))

    def text(self, name: str, text: str) -> None:
        print(f"\n{name}\n{text}")
        opening = f"<!-- table: {name} -->"
        for page in self.docs.glob("*.md"):
            found = re.search(f"{re.escape(opening)}.*?<!-- end -->", page.read_text(), re.DOTALL)
            if found:
                before, after = found.string[: found.start()], found.string[found.end() :]
                page.write_text(f"{before}{opening}\n\n{text}\n\n<!-- end -->{after}")
                return
        raise LookupError(f"No page in {self.docs} has the lines {opening} and <!-- end -->.")

    def figure(self, name: str, figure: "Figure") -> None:
        """Writes docs/figures/NAME.png."""
        figure.savefig(self.docs / "figures" / f"{name}.png", dpi=90)
