"""A word for each point of a study, as coloured regions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from ecosweep.arrays import Array
from ecosweep.figures.gaps import FAILED, INVALID, UNCONVERGED
from ecosweep.figures.sheet import Sheet
from ecosweep.figures.sweep import Dimension, central, flags


def draw_regions(
    dataset: xr.Dataset,
    name: str,
    colours: Mapping[str, str],
    axes: tuple[Dimension, Dimension | None],
    across: Sequence[Dimension],
) -> Sheet:
    """The flag variable ``name`` over two axes, or as a strip along one."""
    sheet, (x, y) = Sheet(dataset, across), axes
    sheet.height *= 1.1 if y else 0.4
    for panel in sheet.panels:
        x.label_axis(panel.axes, "x", titled=panel.bottom)
        if y:
            y.label_axis(panel.axes, "y", titled=panel.left)
        paint_regions(sheet, panel.axes, panel.data, name, colours, axes)
    return sheet


def paint_regions(
    sheet: Sheet,
    axes: Axes,
    data: xr.Dataset,
    name: str,
    colours: Mapping[str, str],
    dimensions: tuple[Dimension, Dimension | None],
) -> None:
    x, y = dimensions
    if y is None:
        y = Dimension("_", "", np.zeros(1))
        data = data[[name, "status"]].expand_dims(y.name)
        axes.set_yticks([])
    words, status = (flags(data[each].transpose(y.name, x.name)) for each in (name, "status"))
    fills = {**colours, INVALID.label: INVALID.fill, FAILED.label: FAILED.fill}
    codes = np.full((len(y), len(x)), np.nan)
    for code, (word, fill) in enumerate(fills.items()):
        if (where := (words | status)[word]).any():
            codes[where] = code
            sheet.key(word.replace("_", " "), Patch(fc=fill, ec="#bbbbbb", lw=0.4), row="series")
    palette = ListedColormap(list(fills.values()))
    mesh = axes.pcolormesh(x.edges, y.edges, codes, cmap=palette, rasterized=True)
    mesh.set_clim(-0.5, len(fills) - 0.5)
    axes.spines[:].set_visible(True)
    row, column = np.nonzero(status["unconverged"])
    if len(row):
        shown = central(x.cells(24)[column], y.cells(24)[row])
        ring(sheet, axes, x.positions[column[shown]], y.positions[row[shown]])


def ring(sheet: Sheet, axes: Axes, x: Array, y: Array) -> None:
    """Mark these places as unconverged."""
    axes.plot(x, y, label=UNCONVERGED.label, clip_on=False, **UNCONVERGED.style())
    sheet.key(UNCONVERGED.label, **UNCONVERGED.style())
