"""The figure of an analysis with one number for each point, chosen from the study's shape."""

from __future__ import annotations

import xarray as xr

from ecosweep.analyses.registry import analysis_of
from ecosweep.figures.arrangement import SHORT, arranged
from ecosweep.figures.curves import draw_curves
from ecosweep.figures.heatmap import draw_heatmap
from ecosweep.figures.sheet import Sheet
from ecosweep.figures.sweep import swept

__all__ = ["SHORT", "draw_headline"]


def draw_headline(dataset: xr.Dataset) -> Sheet:
    name = str(dataset.attrs.get("drawn") or analysis_of(dataset.attrs).headline)
    dataset, dimensions = swept(dataset)
    x, y, colour, across = arranged(dimensions)
    if x and y:
        return draw_heatmap(dataset, name, x, y, across)
    return draw_curves(dataset, name, x, colour, across)
