"""Bifurcations over two parameters: each kind of event as a curve, across many diagrams."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from ecosweep.arrays import Array
from ecosweep.figures.gaps import FAILED, INVALID, UNCONVERGED
from ecosweep.figures.sheet import Panel, Sheet
from ecosweep.figures.style import COLOURS
from ecosweep.figures.sweep import Dimension, flags

_MARKERS = {
    "fold": "o",
    "transcritical": "s",
    "flip": "D",
    "neimark_sacker": "p",
    "hopf": "h",
    "border_collision": "v",
    "attractor_lost": "*",
    "pitchfork": ">",
}
_NAMES = {"neimark_sacker": "Neimark–Sacker", "hopf": "Hopf"}
_COLOURS = dict(zip(_MARKERS, (COLOURS[i] for i in (6, 2, 3, 0, 0, 4, 1, 5)), strict=True))
OSCILLATION = "#cfe8f7"


def event_style(word: str) -> tuple[str, dict[str, Any]]:
    """The name and the marker of a kind of event."""
    style = {"ls": "none", "marker": _MARKERS.get(word, "P"), "ms": 4.6, "mfc": "white"}
    return _NAMES.get(word, word.replace("_", " ")), style


def draw_event_curves(
    dataset: xr.Dataset, x: Dimension, along: Dimension, across: Sequence[Dimension]
) -> Sheet:
    sheet = Sheet(dataset, across)
    sheet.height *= 1.1
    for panel in sheet.panels:
        axes, data = panel.axes, panel.data.transpose(x.name, along.name, ...)
        x.label_axis(axes, "x", titled=panel.bottom)
        along.label_axis(axes, "y", titled=panel.left)
        if "oscillation_minimum" in data:
            cells = data["oscillation_minimum"].notnull().any(("oscillation", "species"))
            if cells.any():
                shaded, colours = cells.where(cells).to_numpy().T, ListedColormap([OSCILLATION])
                axes.pcolormesh(x.edges, along.edges, shaded, cmap=colours, rasterized=True)
                sheet.key("oscillation", Patch(fc=OSCILLATION))
        for word, where in flags(data["event_type"]).items():
            if where.any():
                values = np.where(where, data["event_value"].to_numpy(), np.nan)
                name, style = event_style(word)
                style |= {"ls": "-", "lw": 1, "ms": 3.6, "color": _COLOURS.get(word, COLOURS[6])}
                axes.plot(*_linked(x.positions, values), label=name, **style)
                sheet.key(name, **style)
        mark_faults(sheet, panel, x)
        axes.set(xlim=x.limits(), ylim=along.limits())
    return sheet


def _linked(x: Array, values: Array) -> Array:
    """Polylines through the events of neighbouring diagrams that are nearest to each other."""
    ended: list[list[tuple[float, float]]] = []
    lines: list[list[tuple[float, float]]] = []
    for position, row in zip(x, values, strict=True):
        new = np.sort(row[np.isfinite(row)])
        gaps = np.abs(np.subtract.outer(new, [line[-1][1] for line in lines]))
        pairs = dict(enumerate(range(len(new))))
        if len(new) != len(lines):
            nearest = gaps.argmin(axis=1).tolist() if lines else []
            pairs = {i: j for i, j in enumerate(nearest) if gaps[:, j].argmin() == i}
        ended += [line for j, line in enumerate(lines) if j not in pairs.values()]
        lines = [
            [*(lines[pairs[i]] if i in pairs else []), (position, y)] for i, y in enumerate(new)
        ]
    return np.array([place for line in ended + lines for place in (*line, (np.nan, np.nan))]).T


def mark_faults(sheet: Sheet, panel: Panel, x: Dimension) -> None:
    """At the foot of the panel."""
    status = flags(panel.data["status"])
    for gap in (INVALID, FAILED, UNCONVERGED):
        if len(shown := x.thinned(status[gap.label])):
            edge = panel.axes.get_xaxis_transform()
            height = np.full(len(shown), 0.03)
            panel.axes.plot(
                x.positions[shown], height, transform=edge, label=gap.label, **gap.style()
            )
            sheet.key(gap.label, **gap.style())
