"""Pictures of a site map."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from unbeam.errors import InputError
from unbeam.plot import canvas, sweeps
from unbeam.sitemap import SiteMap

_MOST_ROWS = 3
_SIGMA = canvas.Scale("viridis", 0, 3, "Standard error (dB)")


def draw(
    blockage_map: SiteMap,
    axes: Sequence[Axes] | None = None,
    *,
    elevations: Sequence[float] | None = None,
) -> list[Axes]:
    """Loss, standard error and evidence, a row for each elevation: by default the lowest three.

    Fully blocked cells take the darkest colour, and cells without evidence are grey.
    """
    wanted = blockage_map.elevations[:_MOST_ROWS] if elevations is None else list(elevations)
    layers = [layer for layer in map(blockage_map.layer, wanted) if layer is not None]
    if len(layers) < len(wanted):
        raise InputError(f"The map has the elevations {blockage_map.elevations}; choose from them.")
    title = f"Blockage of {blockage_map.describe()}"
    if not layers:
        made = canvas.panels(1, axes, title=title, size=(8, 3))
        made[0].text(0.5, 0.5, "No evidence yet: add volumes with rain.", ha="center")
        made[0].set_axis_off()
        return made
    made = canvas.panels(3 * len(layers), axes, columns=3, title=title)
    cells = max(max(np.flatnonzero(one.sweeps.any(axis=0)), default=1) for one in layers) + 1
    highest = max(np.nan_to_num(one.loss).max() for one in layers)
    loss = replace(canvas.LOSS, high=5 * max(np.ceil(highest / 5), 1))
    count = canvas.Scale("Blues", 0, max(1, *(one.sweeps.max() for one in layers)), "Sweeps")
    for row, (elevation, layer) in enumerate(zip(wanted, layers, strict=True)):
        shown = (
            ("Loss", np.where(layer.full, loss.high, layer.loss), loss),
            ("Standard error", layer.sigma, _SIGMA),
            ("Evidence", np.where(layer.sweeps > 0, layer.sweeps, np.nan), count),
        )
        for ax, (name, values, scale) in zip(made[3 * row :], shown, strict=False):
            sweeps.polar(
                ax,
                values[:, :cells],
                azimuth=blockage_map.azimuth,
                elevation=elevation,
                range_m=blockage_map.range_m[:cells],
                scale=scale,
                title=f"{name} at {elevation:g}°",
            )
    return made
