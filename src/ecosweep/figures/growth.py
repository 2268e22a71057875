"""Growth functions against the diagonal, with their thresholds and carrying capacities."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ecosweep.figures.headline import draw_headline
from ecosweep.figures.scale import set_as_asked
from ecosweep.figures.sheet import Panel, Sheet
from ecosweep.figures.style import COLOURS, DASHES, GREY, INK, Series
from ecosweep.figures.sweep import flags, placed, series_of, swept, unplaced
from ecosweep.figures.wording import caption, literal, number, symbol

_MOST_CURVES = len(COLOURS)
_AXES = ("curve_density", "curve_growth")
_MARKS = {"allee_threshold": {"mfc": "white"}, "carrying_capacity": {}}


def draw_growth(dataset: xr.Dataset) -> Sheet:
    if "refined_along" in dataset.attrs:
        return draw_headline(dataset)
    dataset, dimensions = swept(dataset)
    colour = placed(dimensions, "colour") or max(unplaced(dimensions), key=len, default=None)
    remark = ""
    if colour and len(colour) > _MOST_CURVES:
        values = f"{len(colour):,} values of {symbol(colour.name)}"
        remark = f"The curves show {_MOST_CURVES} of the {values}."
        shown = np.linspace(0, len(colour) - 1, _MOST_CURVES).round().astype(int)
        dataset = dataset.isel({colour.name: shown})
        colour = colour.of(dataset, colour.name)
    sheet = Sheet(dataset, [each for each in dimensions if not colour or each.name != colour.name])
    if remark:
        sheet.note(remark)
    for panel in sheet.panels:
        _draw_diagonal(panel, dataset)
        for index, series in enumerate(series_of(colour)):
            data = panel.data.isel({colour.name: index}) if colour else panel.data
            _draw_curve(sheet, panel, series, data)
        if not colour:
            sheet.entitle(panel, _verdict(panel.data))
        if panel.bottom:
            panel.axes.set_xlabel(literal(caption(dataset["curve_density"])))
        if panel.left:
            panel.axes.set_ylabel(
                literal(caption(dataset["curve_growth"]), 40 // sheet.columns + 8)
            )
    sheet.key("no change", color=GREY, ls=DASHES, lw=0.8)
    sheet.panels[0].axes.set_xlim(left=0)
    sheet.panels[0].axes.set_ylim(bottom=0)
    set_as_asked(sheet.panels[0].axes, "x", dataset["curve_density"])
    set_as_asked(sheet.panels[0].axes, "y", dataset["curve_growth"])
    return sheet


def _draw_diagonal(panel: Panel, dataset: xr.Dataset) -> None:
    style: dict[str, Any] = {"color": GREY, "ls": DASHES, "lw": 0.8, "label": "no change"}
    if any(dataset[name].attrs.get("spacing") == "log" for name in _AXES):
        densities = np.unique(panel.data["curve_density"])
        panel.axes.plot(densities, densities, **style)
    else:
        panel.axes.axline((0, 0), slope=1, **style)


def _word(variable: xr.DataArray) -> str:
    return next((word for word, where in flags(variable).items() if where), "")


def _verdict(data: xr.Dataset) -> str:
    status, allee = _word(data["status"]), _word(data["allee_effect"])
    parts = [f"{'no' if allee == 'none' else allee} Allee effect"] * bool(allee)
    parts += ["overcompensation"] * (_word(data["overcompensation"]) == "yes")
    return ", ".join(parts + [status] * (status != "ok"))


def _draw_curve(sheet: Sheet, panel: Panel, series: Series, data: xr.Dataset) -> None:
    axes = panel.axes
    axes.plot(data["curve_density"], data["curve_growth"], color=series.colour, label=series.label)
    if series.label:
        label = series.label + (f": {_verdict(data)}" if len(sheet.panels) == 1 else "")
        sheet.key(literal(label, 70, 1), row="series", color=series.colour, marker=series.marker)
        if len(sheet.panels) > 1 and _word(data["status"]) != "ok":
            sheet.note(f"{panel.title}, {series.label}: {_word(data['status'])}.")
    for name, face in _MARKS.items():
        density, label = data[name].item(), caption(data[name])
        if not np.isfinite(density):
            continue
        style: dict[str, Any] = {"ls": "none", "ms": 4.6, "mew": 1.1, **face}
        axes.plot(
            density,
            density,
            marker=series.marker,
            color=series.colour,
            label=label,
            zorder=3,
            **style,
        )
        sheet.key(label, marker="o", **style)
        if not series.label:
            offset = (7, -9) if face else (9, -2)
            axes.annotate(
                number(density), (density, density), offset, textcoords="offset points", color=INK
            )
