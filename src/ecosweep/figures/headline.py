"""The figure of an analysis with one number for each point, chosen from the study's shape."""

from __future__ import annotations

import xarray as xr

from ecosweep.analyses.registry import analysis_of
from ecosweep.figures.curves import draw_curves
from ecosweep.figures.heatmap import draw_heatmap
from ecosweep.figures.sheet import Sheet
from ecosweep.figures.style import COLOURS
from ecosweep.figures.sweep import swept

SHORT = 4
"""A numeric axis of up to this many values reads better as curves than as rows of a heat map."""


def draw_headline(dataset: xr.Dataset) -> Sheet:
    name = str(analysis_of(dataset.attrs).headline)
    dataset, dimensions = swept(dataset)
    ranked = sorted(dimensions, key=lambda each: (not each.numeric, -len(each)))
    x, others = (ranked[0] if ranked else None), ranked[1:]
    long = [each for each in others if each.numeric and len(each) > SHORT]
    few = [each for each in others if len(each) <= len(COLOURS)]
    if x and others and (long or not few):
        y = (long or others)[0]
        if y.numeric:
            x, y = (each for each in dimensions if each is x or each is y)
        across = [each for each in dimensions if each is not x and each is not y]
        return draw_heatmap(dataset, name, x, y, across)
    colour = min(few, key=lambda each: each.numeric, default=None)
    across = [each for each in dimensions if each is not x and each is not colour]
    return draw_curves(dataset, name, x, colour, across)
