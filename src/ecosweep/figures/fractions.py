"""Neutral fractions as stacked colours, and for a single run its fronts' shares through time."""

from __future__ import annotations

import math

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.patches import Patch

from ecosweep.arrays import Array
from ecosweep.figures.scale import Scale
from ecosweep.figures.sheet import MOST_PANELS, Panel, Sheet, style_ticks
from ecosweep.figures.spacetime import describe, reach_of, scale_x, time_name, with_inner
from ecosweep.figures.style import COLOURS, DASHES, INK
from ecosweep.figures.sweep import Dimension, swept
from ecosweep.figures.wording import caption, literal

_PALETTE = (*COLOURS[:6], "#f0e442", "#999999", "#332288", "#882255")
_PALE = "#aaaaaa"
_MOST_NAMED = 16
_THEORY = "long-run limit, by theory"


def draw_fractions(dataset: xr.Dataset) -> Sheet:
    dataset, across = swept(dataset)
    rows = math.prod(map(len, across)) * dataset.sizes.get("species", 1)
    last = dataset.sizes["time"] - 1
    moments = [last] if 2 * rows > MOST_PANELS else [0, last]
    if not across and rows <= 4:
        moments.append(last // 4)
    shown = dataset.isel(time=np.unique(moments))
    shown["time"] = shown["time"].assign_attrs(label=time_name(dataset), units="1")
    sheet = Sheet(*with_inner(shown, across, "species", "time"), share_x=False)
    labels = [str(label) for label in dataset["fraction"].to_numpy()]
    colours = _colours(len(labels))
    for number in np.unique(np.linspace(0, len(labels) - 1, _MOST_NAMED).round().astype(int)):
        name = "fraction " * (not number and labels[0].isdigit()) + labels[number]
        sheet.key(name, Patch(fc=colours[number]), row="series")
    totals = [panel.data["total_density"].to_numpy() for panel in sheet.panels]
    top = max(total.max(initial=0, where=np.isfinite(total)) for total in totals) or 1.0
    scale = Scale(0, 1.05 * top).as_set(shown["density"], floored=True)
    for panel in sheet.panels:
        Dimension.of(dataset, "x").label_axis(panel.axes, "x", titled=panel.bottom)
        if panel.left:
            panel.axes.set_ylabel(literal(caption(dataset["density"], "density")))
        describe(sheet, panel, ())
        _draw_stack(sheet, panel, colours, ended=bool(panel.data["time"] == dataset["time"][-1]))
        scale.apply(panel.axes, "y")
        panel.axes.set_ylim(scale.low, scale.high)
    if not across and dataset["front_share"].notnull().any():
        _draw_fronts(sheet, dataset, colours)
    return sheet


def _colours(count: int) -> list[str]:
    if count <= len(_PALETTE):
        return list(_PALETTE[:count])
    return [to_hex(tuple(each)) for each in mpl.colormaps["viridis"](np.linspace(0, 1, count))]


def _draw_stack(sheet: Sheet, panel: Panel, colours: list[str], *, ended: bool) -> None:
    axes, x = panel.axes, panel.data["x"].to_numpy()
    density = panel.data["density"].transpose("fraction", "x").to_numpy()
    known = np.isfinite(density).all(axis=0)
    x, density = x[known], density[:, known]
    total = density.sum(axis=0)
    if len(x) < 2:
        return
    seen = np.flatnonzero(total >= total.max() / 200)
    room = 2 + (seen[-1] - seen[0]) // 8
    kept = slice(max(seen[0] - room, 0), seen[-1] + room + 1)
    x, density, total = x[kept], density[:, kept], total[kept]
    if reach := reach_of(x):
        scale_x(sheet, axes, reach)
    # Straight lines would slant the borders of a start that is made of blocks.
    blocks = panel.data["time"] == 0 and np.abs(np.diff(density)).max() > 0.4 * total.max()
    axes.stackplot(x, density, colors=colours, lw=0, step="mid" if blocks else None)
    axes.plot(x, total, color=INK, lw=0.5, ds="steps-mid" if blocks else "default", label="whole")
    axes.set_xlim(x[0], x[-1])
    if ended:
        _draw_limits(sheet, panel, x, total)


def _draw_limits(sheet: Sheet, panel: Panel, x: Array, total: Array) -> None:
    """Where the borders between the colours would lie behind each front, in the long run."""
    for side in panel.data["side"].to_numpy():
        own = panel.data.sel(side=side)
        borders = own["predicted_share"].to_numpy().cumsum()
        borders = np.unique(borders[(borders > 1e-3) & (borders < 1 - 1e-3)].round(3))
        behind = (x - own["front"].item()) * (1 if side == "left" else -1)
        near = (behind > -0.05 * np.ptp(x)) & (behind < 0.3 * np.ptp(x))
        for border in borders if near.any() else ():
            heights = border * total[near]
            panel.axes.plot(x[near], heights, color=INK, ls=DASHES, lw=0.6, label="theory")
            sheet.key(_THEORY, ls=DASHES, lw=0.7)


def _draw_fronts(sheet: Sheet, dataset: xr.Dataset, colours: list[str]) -> None:
    """A further row: the shares at the left and at the right front, and the diversity of both."""
    grid = sheet.figure.add_gridspec(sheet.rows + 1, 3 * sheet.columns)
    for number, panel in enumerate(sheet.panels):
        row, column = divmod(number, sheet.columns)
        panel.axes.set_subplotspec(grid[row, 3 * column : 3 * column + 3])
    sheet.height += 1.9
    left, right, both = (
        sheet.figure.add_subplot(grid[-1, at * sheet.columns : (at + 1) * sheet.columns])
        for at in range(3)
    )
    time = dataset["time"].to_numpy()
    for axes, side, colour in ((left, "left", _PALE), (right, "right", INK)):
        if side not in dataset["side"]:
            continue
        own = dataset.sel(side=side)
        shares = own["front_share"].transpose("fraction", "time").to_numpy()
        for share, limit, each in zip(shares, own["predicted_share"].values, colours, strict=True):
            _draw_approach(sheet, axes, time, share, limit, each)
        axes.set(ylim=(-0.03, 1.03), ylabel="share")
        axes.set_title(f"{side} front" + ": none" * bool(np.isnan(shares).all()))
        index, limit = own["front_diversity"].to_numpy(), own["predicted_diversity"].item()
        _draw_approach(sheet, both, time, index, limit, colour)
        both.lines[-1].set(label=side, lw=2.2 if side == "left" else 0.9)
    both.set_ylim(0.9, max(both.get_ylim()[1], 2))
    both.set(title="diversity", ylabel="effective number of fractions")
    sheet.key("diversity at the left front", color=_PALE, lw=2.2)
    sheet.key("at the right front", lw=0.9)
    for axes in (left, right, both):
        style_ticks(axes)
        Dimension.of(dataset, "time").label_axis(axes, "x")
        axes.set_xlim(time[0], time[-1])


def _draw_approach(
    sheet: Sheet, axes: Axes, time: Array, values: Array, limit: float, colour: str
) -> None:
    if np.isfinite(limit):
        axes.axhline(limit, color=colour, ls=DASHES, lw=0.7, label="theory")
        sheet.key(_THEORY, ls=DASHES, lw=0.7)
    axes.plot(time, values, color=colour, label="simulated")
