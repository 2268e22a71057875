"""How far a front advances in each year, beside its long-run speed."""

from __future__ import annotations

import math

import numpy as np
import xarray as xr

from ecosweep.figures.headline import SHORT, draw_headline
from ecosweep.figures.sheet import MOST_PANELS, Sheet
from ecosweep.figures.style import COLOURS, DASHES, INK
from ecosweep.figures.sweep import flags, swept
from ecosweep.figures.wording import caption, literal, number


def draw_speeds(dataset: xr.Dataset) -> Sheet:
    """A few fronts with yearly speeds get a panel each. A sweep is drawn as any other."""
    if "yearly_speed" not in dataset or not dataset["yearly_speed"].notnull().any():
        return draw_headline(dataset)
    fixed, dimensions = swept(dataset)
    long = any(each.numeric and len(each) > SHORT for each in dimensions)
    long = long or any(each.place not in ("", "panels") for each in dimensions)
    if long or math.prod(map(len, dimensions)) > MOST_PANELS:
        return draw_headline(dataset)
    sheet = Sheet(fixed, dimensions, share_x=False)
    for panel in sheet.panels:
        axes, data = panel.axes, panel.data
        years, speeds = data["year"].to_numpy(), data["yearly_speed"].to_numpy()
        axes.axhline(0, color="#bbbbbb", lw=0.6, zorder=1)
        axes.plot(
            years, speeds, "o-", color=COLOURS[0], lw=0.5, ms=1.6, mew=0, label="yearly speed"
        )
        sheet.key("yearly speed", color=COLOURS[0], lw=0.5, marker="o", ms=2.5, mew=0)
        words = [
            word for word, where in (flags(data["regime"]) | flags(data["status"])).items() if where
        ]
        if np.isfinite(speed := data["speed"].item()):
            axes.axhline(speed, color=INK, ls=DASHES, lw=0.9, label="long-run speed")
            sheet.key("long-run speed", ls=DASHES, lw=0.9)
            words[0] += f", {number(speed)}" * bool(speed)
        sheet.entitle(panel, ", ".join(word for word in words if word != "ok"))
        if panel.bottom:
            axes.set_xlabel(literal(caption(dataset["year"])))
        if panel.left:
            axes.set_ylabel(literal(caption(dataset["yearly_speed"]), 40 // sheet.columns + 8))
    return sheet
