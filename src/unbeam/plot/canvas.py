"""What every picture shares: colour scales, panels, and writing the file."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from cmweather.cm_colorblind import ChaseSpectral
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from unbeam._text import printable
from unbeam.errors import InputError, OutputError
from unbeam.io.atomic import PathLike, atomic_output, check_output

# Okabe and Ito's colours, which colour-blind readers can tell apart.
LINE_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
NO_DATA_COLOUR = "#DDDDDD"
PICTURE_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")


@dataclass(frozen=True)
class Scale:
    """A colour map, its range, and the label of its bar. ``levels`` makes it stepped."""

    colours: Colormap | str
    low: float
    high: float
    label: str
    levels: tuple[float, ...] = ()

    def norm(self) -> Normalize:
        if self.levels:
            return BoundaryNorm(self.levels, len(self.levels) + 1, extend="both")
        return Normalize(self.low, self.high)


REFLECTIVITY = Scale(ChaseSpectral, -10, 65, "Reflectivity (dBZ)")
LOSS = Scale("magma_r", 0, 25, "Two-way loss (dB)")
CHANGE = Scale("RdBu_r", -5, 5, "Change (dB)")


def hazard_scale(levels: Sequence[float] = (20, 30, 40, 50)) -> Scale:
    """A cockpit's black, green, yellow, red and magenta, in shades that differ in lightness."""
    shades = ("#000000", "#009E73", "#F0E442", "#C21F00", "#FF9DF5")
    if not 2 <= len(levels) < len(shades) or not np.all(np.diff(levels) > 0):
        raise InputError(f"The hazard levels are {levels}; give two to four rising values in dBZ.")
    colours = ListedColormap(shades[: len(levels) + 1])
    return Scale(colours, levels[0], levels[-1], "Reflectivity (dBZ)", tuple(levels))


def panels(
    count: int,
    axes: Sequence[Axes] | None = None,
    *,
    columns: int | None = None,
    size: tuple[float, float] = (5.0, 4.4),
    title: str = "",
) -> list[Axes]:
    """The caller's ``axes``, or ``count`` new ones of ``size`` inches each, by default in a row."""
    if axes is not None:
        given = list(np.asarray(axes, dtype=object).ravel())
        if len(given) != count:
            raise InputError(f"This plot needs {count} axes, and got {len(given)}.")
        return given
    columns = columns or count
    rows = -(-count // columns)
    figure = plt.figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    if title:
        figure.suptitle(printable(title), parse_math=False, usetex=False)
    made = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for ax in made:
        ax.set_prop_cycle(color=LINE_COLOURS)
    return made


def label(ax: Axes, *, x: str, y: str, title: str = "") -> None:
    """Names the axes, with their units. The text is drawn as it is, never as TeX."""
    for write, text in ((ax.set_xlabel, x), (ax.set_ylabel, y), (ax.set_title, title)):
        write(printable(text), parse_math=False, usetex=False)


def mesh(
    ax: Axes, x: ArrayLike, y: ArrayLike, values: ArrayLike, scale: Scale, *, bar: bool = True
) -> None:
    """Draws cells, given their edges or their centres."""
    ax.set_facecolor("black" if scale.levels else NO_DATA_COLOUR)
    cells = ax.pcolormesh(
        x, y, np.ma.masked_invalid(values), cmap=scale.colours, norm=scale.norm(), rasterized=True
    )
    if bar:
        colour_bar = ax.figure.colorbar(cells, cax=ax.inset_axes((1.03, 0, 0.04, 1)))
        colour_bar.set_label(printable(scale.label), parse_math=False, usetex=False)


def figure_of(axes: Axes | Sequence[Axes]) -> Figure:
    figure = np.asarray(axes, dtype=object).ravel()[0].get_figure(root=True)
    assert isinstance(figure, Figure)
    return figure


def check_picture(path: PathLike, *, overwrite: bool, inputs: Iterable[PathLike] = ()) -> None:
    """Refuses a path that a picture cannot be written to. Call it before long work."""
    if Path(path).suffix.lower().lstrip(".") not in PICTURE_FORMATS:
        raise OutputError(f"{path} is no picture name; end it in .png, .pdf, .svg or .jpg.")
    check_output(path, overwrite=overwrite, inputs=inputs)


@contextmanager
def saving(axes: Axes | Sequence[Axes], path: PathLike, *, overwrite: bool) -> Iterator[None]:
    """Draws now, and lets the file appear only if the block succeeds. Closes the figure."""
    figure = figure_of(axes)
    try:
        check_picture(path, overwrite=overwrite)
        with atomic_output(path, overwrite=overwrite) as temporary:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph .* missing")
                figure.savefig(temporary, format=Path(path).suffix[1:].lower(), dpi=110)
            yield
    finally:
        plt.close(figure)


def save(axes: Axes | Sequence[Axes], path: PathLike, *, overwrite: bool = False) -> None:
    """Writes the figure that holds ``axes``, whole or not at all, and closes it."""
    with saving(axes, path, overwrite=overwrite):
        pass
