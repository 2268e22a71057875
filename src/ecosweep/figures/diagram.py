"""Bifurcation diagrams: stable branches solid, unstable ones dashed, and events labelled."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.patches import Patch
from matplotlib.transforms import ScaledTranslation

from ecosweep.arrays import Array
from ecosweep.figures.callouts import Callout, place
from ecosweep.figures.event_curves import draw_event_curves, event_style
from ecosweep.figures.gaps import FAILED, INVALID, UNCONVERGED, Bands, Gap
from ecosweep.figures.scale import Scale
from ecosweep.figures.sheet import MOST_PANELS, Panel, Sheet
from ecosweep.figures.species import sheet_by_species, species_of
from ecosweep.figures.style import DASHES, INK, Series
from ecosweep.figures.sweep import Dimension, flags, placed, series_of, swept, unplaced
from ecosweep.figures.wording import caption, literal, number

_MOST_COLOURS = 4
_MOST_DIAGRAMS = 8
_MOST_CALLOUTS = 12
_ZERO_STEP = 2.2 / 72
_LINES: dict[str, dict[str, Any]] = {
    "stable": {"ls": "-", "lw": 1.5, "solid_capstyle": "butt"},
    "unstable": {"ls": DASHES, "lw": 1.1},
}


def draw_diagram(dataset: xr.Dataset) -> Sheet:
    dataset, dimensions = swept(dataset)
    along = Dimension.of(dataset, dataset.attrs["along"])
    many = [each for each in unplaced(dimensions) if each.numeric and len(each) > _MOST_DIAGRAMS]
    if "species" not in dataset.dims:
        many = [each for each in many if len(each) > MOST_PANELS]
    if many and not placed(dimensions, "colour"):
        x = max(many, key=len)
        return draw_event_curves(dataset, x, along, [each for each in dimensions if each is not x])
    few = [each for each in unplaced(dimensions) if len(each) <= _MOST_COLOURS]
    colour = placed(dimensions, "colour") or min(few, key=lambda each: each.numeric, default=None)
    sheet = sheet_by_species(dataset, [each for each in dimensions if each is not colour])
    series = series_of(colour)
    diagrams = [
        (panel, each, panel.data.isel({colour.name: index}) if colour else panel.data)
        for index, each in enumerate(series)
        for panel in sheet.panels
    ]
    scales = {}
    for name in dict.fromkeys(map(species_of, sheet.panels)):
        scale = _scale([data for panel, _, data in diagrams if species_of(panel) == name])
        scales[name] = scale = scale and scale.as_set(dataset["density"])
        if scale and scale.kind != "linear":
            sheet.note(scale.remark(f"density of {name}" if name else "density"))
    bands = Bands(sheet, ((each, False) for _, each, data in diagrams if _gaps(data)))
    for each in series:
        if each.label:
            sheet.key(each.label, row="series", color=each.colour, lw=1.5)
    for panel in sheet.panels:
        along.label_axis(panel.axes, "x", titled=panel.bottom)
        bands.frame(panel, scales[species_of(panel)], below="")
        if panel.left:
            panel.axes.set_ylabel(literal(caption(dataset["density"]), 52 // sheet.columns + 6))
    sheet.panels[0].axes.set_xlim(along.limits())
    for panel in sheet.panels:
        own = [(each, data) for owner, each, data in diagrams if owner is panel]
        own = [(each, data) for each, data in own if np.isfinite(data["curve_density"]).any()]
        for index, (each, data) in enumerate(own):
            _draw_oscillations(sheet, panel, each, data, along)
            _draw_branches(sheet, panel, each, data, index - (len(own) - 1) / 2)
        events = [event for each, data in own for event in _draw_events(sheet, panel, each, data)]
        if len(events) > _MOST_CALLOUTS // sheet.columns:
            sheet.note("Where events are many, only their markers name them.")
            events = []
        names = _names(own, along)
        sheet.when_laid_out.append(partial(place, panel.axes, events + names))
    for panel, each, data in diagrams:
        for gap, where in _gaps(data).items():
            bands.mark(panel, along, each, gap, where, above=False)
    bands.name_lanes()
    return sheet


def _top(data: xr.Dataset) -> Array:
    """The highest equilibrium at each value of the diagram, or zero."""
    table = data["density"].transpose(..., "branch").to_numpy()
    return np.atleast_1d(np.fmax.reduce(table, axis=-1, initial=0))


def _scale(diagrams: list[xr.Dataset]) -> Scale | None:
    """Vertices crowd where a branch meets zero, so they say little of what is a typical height."""
    drawn = [name for name in ("curve_density", "oscillation_maximum") if name in diagrams[0]]
    whole = Scale.of(np.concatenate([np.ravel(data[name]) for data in diagrams for name in drawn]))
    typical = Scale.of(np.concatenate([[0], *map(_top, diagrams)]))
    return whole and typical and replace(typical, high=max(whole.high, typical.high) or 1)


def _gaps(data: xr.Dataset) -> dict[Gap, Array]:
    """A fault of the whole diagram, which no one value answers for, is marked at every value."""
    whole, each = flags(data["status"]), flags(data["along_status"])
    gaps = {}
    for gap in (INVALID, FAILED, UNCONVERGED):
        where = np.atleast_1d(each[gap.label])
        if where.any():
            gaps[gap] = where
        elif whole[gap.label]:
            gaps[gap] = ~np.atleast_1d(each["invalid"] | each["failed"])
    return gaps


def _draw_oscillations(
    sheet: Sheet, panel: Panel, series: Series, data: xr.Dataset, along: Dimension
) -> None:
    """The range of each, shaded."""
    if "oscillation_minimum" not in data:
        return
    ranges = (data[f"oscillation_{end}"].to_numpy().T for end in ("minimum", "maximum"))
    for low, high in zip(*ranges, strict=True):
        if np.isfinite(low).any():
            style: dict[str, Any] = {"color": series.colour, "alpha": 0.2, "lw": 0.8}
            panel.axes.fill_between(along.positions, low, high, label="oscillation", **style)
            sheet.key("oscillation", Patch(**style | ({"color": INK} if series.label else {})))


def _draw_branches(
    sheet: Sheet, panel: Panel, series: Series, data: xr.Dataset, lane: float
) -> None:
    axes = panel.axes
    x, y = data["curve_value"].to_numpy(), data["curve_density"].to_numpy()
    known = np.isfinite(x + y)
    joined = np.r_[known[:-1] & known[1:], False]
    alone = known & ~joined & ~np.roll(joined, 1)
    zero = (y == 0) & (np.roll(y, -1) == 0)
    # The zero branches of the series coincide, and a solid one would hide a dashed one.
    beside = axes.transData + ScaledTranslation(0, -lane * _ZERO_STEP, axes.figure.dpi_scale_trans)
    for word, where in reversed(flags(data["curve_stable"]).items()):
        # Branches that differ only in another species coincide, and the dashes must show.
        inked = word == "unstable" and "species" in data.coords and not series.label
        colour = INK if inked else series.colour
        for part, transform in ((zero, beside), (~zero, axes.transData)):
            if (segments := where & joined & part).any():
                axes.plot(
                    *_polyline(x, y, segments),
                    color=colour,
                    transform=transform,
                    label=word,
                    **_LINES[word],
                )
                plain = series.label or "species" not in data.coords
                sheet.key(word, color=INK if plain else colour, **_LINES[word])
        if (dots := where & alone).any():
            face = series.colour if word == "stable" else "white"
            axes.plot(x[dots], y[dots], "o", color=series.colour, mfc=face, label=word)
            sheet.key(word, ls="none", marker="o", mfc=INK if word == "stable" else "white")
    if lane and zero.any():
        sheet.note("The zero branches are drawn side by side.")


def _polyline(x: Array, y: Array, segments: Array) -> tuple[Array, Array]:
    """The segments that start at the marked vertices, with NaN between their unbroken runs."""
    vertices = np.flatnonzero(segments | np.roll(segments, 1))
    breaks = np.flatnonzero(~segments[vertices]) + 1
    return np.insert(x[vertices], breaks, np.nan), np.insert(y[vertices], breaks, np.nan)


def _draw_events(sheet: Sheet, panel: Panel, series: Series, data: xr.Dataset) -> list[Callout]:
    x, y = data["event_value"].to_numpy(), np.nan_to_num(data["event_density"].to_numpy())
    low, high = panel.axes.get_xlim()
    callouts = []
    for word, where in flags(data["event_type"]).items():
        if (shown := where & (low <= x) & (x <= high)).any():
            name, style = event_style(word)
            panel.axes.plot(
                x[shown], y[shown], color=series.colour, mew=1.1, zorder=4, label=name, **style
            )
            sheet.key(name, **style)
            callouts += [
                Callout(f"{name} {number(value)}", value, height)
                for value, height in zip(x[shown], y[shown], strict=True)
            ]
    return callouts


def _names(diagrams: list[tuple[Series, xr.Dataset]], along: Dimension) -> list[Callout]:
    """A cue besides colour: each series is named where its top branch is clear of the others."""
    tops = np.array([_top(data) for _, data in diagrams])
    inward = np.sin(np.pi * (along.cells(9) + 1) / 10)
    names = []
    for index, (series, _) in enumerate(diagrams):
        top = tops[index]
        if series.label and top.any():
            clear = np.abs(np.delete(tops, index, axis=0) - top).min(axis=0, initial=np.inf)
            at = np.argmax((np.minimum(clear, top) + 0.01 * top) * inward)
            label = literal(series.label, 20, 1)
            names.append(Callout(label, along.positions[at], top[at], series.colour))
    return names
