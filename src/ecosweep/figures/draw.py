"""Draw a study's figure from its dataset."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from ecosweep.analyses.registry import ANALYSES
from ecosweep.figures.diagram import draw_diagram
from ecosweep.figures.growth import draw_growth
from ecosweep.figures.headline import draw_headline
from ecosweep.figures.orbit import draw_orbit
from ecosweep.figures.sheet import Sheet
from ecosweep.figures.spacetime import draw_spacetime
from ecosweep.figures.style import styled
from ecosweep.figures.yearly import draw_speeds
from ecosweep.store.files import replacing

# An analysis with a headline number needs no entry.
_PAINTERS: dict[str, Callable[[xr.Dataset], Sheet]] = {
    "bifurcation": draw_diagram,
    "growth_function": draw_growth,
    "invasion_speed": draw_speeds,
    "orbit": draw_orbit,
    "simulate": draw_spacetime,
}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def draw(dataset: xr.Dataset) -> Figure:
    """The figure of a study's dataset, or of a selection from it."""
    analysis = dataset.attrs.get("analysis")
    if analysis not in ANALYSES:
        raise ValueError('the attribute "analysis" of the dataset names no analysis of ecosweep')
    with styled():
        return _PAINTERS.get(analysis, draw_headline)(dataset).finished()


def save(figure: Figure, *pictures: str | Path) -> None:
    """Write each file in the format of its suffix, with TrueType fonts and no date."""
    engine = figure.get_layout_engine()
    with styled():
        # Laid out once, which is quicker, and makes all the formats alike.
        if engine:
            engine.execute(figure)
        figure.set_layout_engine("none")
        try:
            for picture in map(Path, pictures):
                kind = picture.suffix[1:].lower()
                with replacing(picture) as temporary:
                    figure.savefig(temporary, format=kind, metadata=_UNDATED.get(kind))
        finally:
            figure.set_layout_engine(engine)


def draw_files(netcdf: Path, *pictures: Path) -> None:
    # Opening loads every text, and a million reasons take longer than their figure.
    with xr.open_dataset(netcdf, engine="netcdf4", drop_variables="reason") as dataset:
        figure = draw(dataset)
    save(figure, *pictures)
