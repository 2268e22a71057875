"""Orbit diagrams, with the Lyapunov exponent and the kind of attractor below them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.gridspec import SubplotSpec

from ecosweep.figures.gaps import UNCONVERGED
from ecosweep.figures.headline import SHORT, mark_changes
from ecosweep.figures.portrait import name_plane
from ecosweep.figures.regions import draw_regions, paint_regions, ring
from ecosweep.figures.scale import set_as_asked
from ecosweep.figures.sheet import Panel, Sheet, style_ticks
from ecosweep.figures.species import sheet_by_species, species_of
from ecosweep.figures.style import COLOURS, GREY, INK, shades
from ecosweep.figures.sweep import Dimension, central, flags, placed, swept, unplaced
from ecosweep.figures.wording import caption, number

# Lightness falls from order to chaos, so that the kinds differ without colour too.
_KINDS = {
    "extinct": "#e8e8e8",
    "essential_extinction": "#9a9a9a",
    "equilibrium": "#cfe8f7",
    "period_2": "#74bce8",
    "period_4": "#0072b2",
    "other_cycle": "#009e73",
    "quasiperiodic": "#cc79a7",
    "chaotic": "#a33b00",
    "unbounded": "#f3d9e8",
}
_LOWEST_EXPONENT = -2.0
_PIXELS = 1500
_MOST_IN_A_PLANE = 12


def draw_orbit(dataset: xr.Dataset) -> Sheet:
    dataset, dimensions = swept(_with_kinds(dataset))
    x, y = plane_of(dimensions)
    across = [each for each in dimensions if each is not x and each is not y]
    if x and y:
        return draw_regions(dataset, "kind", _KINDS, (x, y), across)
    if x and not x.place and len(x) <= _MOST_IN_A_PLANE and dataset.sizes.get("species", 1) > 1:
        return _draw_plane(dataset, x, across)
    return _draw_diagram(dataset, x, across) if x else _draw_series(dataset, across)


def plane_of(dimensions: Sequence[Dimension]) -> tuple[Dimension | None, Dimension | None]:
    """The axes that run across and upwards: the user's, or the longest numeric ones."""
    free = [each for each in unplaced(dimensions) if each.numeric]
    longest = sorted(free, key=lambda each: -len(each))
    x, y = placed(dimensions, "x"), placed(dimensions, "y")
    if x or y or len(free) < 2 or len(longest[1]) <= SHORT:
        return x or next(iter(longest), None), y
    x, y = (each for each in free if each is longest[0] or each is longest[1])
    return x, y


def _with_kinds(dataset: xr.Dataset) -> xr.Dataset:
    """With a flag ``kind``, which tells more attractors apart than ``attractor`` does."""
    period = dataset["period"]
    where = flags(dataset["attractor"])
    where["essential_extinction"] = np.zeros(period.shape, dtype=bool)
    if "extinction" in dataset:
        where["essential_extinction"] = flags(dataset["extinction"])["essential"]
    where |= {f"period_{each}": period.to_numpy() == each for each in (2, 4)}
    where["other_cycle"] = where["cycle"] & ~where["period_2"] & ~where["period_4"]
    codes = np.arange(len(_KINDS))
    kinds = np.select([where[kind] for kind in reversed(_KINDS)], list(codes[::-1]), np.nan)
    meanings = {"flag_values": codes, "flag_meanings": " ".join(_KINDS)}
    return dataset.assign(kind=(period.dims, kinds, meanings))


def _kind_of(point: xr.Dataset) -> str:
    """Or its status, if it has none."""
    words = flags(point["kind"]) | flags(point["status"])
    return next(word for word, holds in words.items() if holds).replace("_", " ")


def _draw_diagram(dataset: xr.Dataset, x: Dimension, across: Sequence[Dimension]) -> Sheet:
    sheet = sheet_by_species(dataset, across)
    sheet.height *= 1.35
    first = None
    for panel in sheet.panels:
        exponents, strip = _split(sheet, panel, first)
        first = first or exponents
        x.label_axis(strip, "x", titled=panel.bottom)
        _draw_points(sheet, panel, x)
        _draw_exponents(sheet, exponents, panel.data, x)
        paint_regions(sheet, strip, panel.data, "kind", _KINDS, (x, None))
        set_as_asked(panel.axes, "y", dataset["orbit"])
        if panel.left:
            panel.axes.set_ylabel(caption(dataset["orbit"], "density"))
            exponents.set_ylabel("Lyapunov\nexponent")
    sheet.panels[0].axes.set_xlim(*np.sort(x.edges[[0, -1]]))
    mark_changes(sheet, x, None)
    return sheet


def _split(sheet: Sheet, panel: Panel, like: Axes | None) -> tuple[Axes, Axes]:
    """Make room under a panel for the exponents, and for a strip of the kinds."""
    rows = cast(SubplotSpec, panel.axes.get_subplotspec()).subgridspec(
        3, 1, height_ratios=[1, 0.3, 0.045], hspace=0
    )
    panel.axes.set_subplotspec(rows[0])
    exponents = sheet.figure.add_subplot(rows[1], sharex=panel.axes, sharey=like)
    strip = sheet.figure.add_subplot(rows[2], sharex=panel.axes, yticks=[], label="<strip>")
    for axes in (panel.axes, exponents, strip):
        style_ticks(axes)
        last, labelled = axes is strip, panel.left or bool(species_of(panel))
        axes.tick_params(
            which="both", bottom=last, labelbottom=last and panel.bottom, labelleft=labelled
        )
    return exponents, strip


def _draw_points(sheet: Sheet, panel: Panel, x: Dimension) -> None:
    """One dot for each pixel that is visited, so that a cycle is not drawn a hundred times over."""
    orbit = panel.data["orbit"].transpose(x.name, "iterate").to_numpy()
    bounded = ~flags(panel.data["attractor"])["unbounded"]
    row, column = np.nonzero(np.isfinite(orbit) & bounded[:, None])
    if not len(row):
        return
    densities = orbit[row, column]
    shown = central(x.cells(_PIXELS)[row], densities / (densities.max() or 1) * _PIXELS)
    size = float(np.clip(330 / len(x) / sheet.columns, 0.55, 3))
    panel.axes.plot(
        x.positions[row[shown]],
        densities[shown],
        "o",
        ms=size,
        mew=0,
        color=INK,
        label="orbit",
        rasterized=len(shown) > 2000,
    )


def _draw_exponents(sheet: Sheet, axes: Axes, data: xr.Dataset, x: Dimension) -> None:
    exponents = data["lyapunov"].to_numpy()
    axes.axhline(0, color="#bbbbbb", lw=0.6, zorder=1)
    axes.plot(
        x.positions,
        np.maximum(exponents, _LOWEST_EXPONENT),
        color=COLOURS[0],
        lw=0.7,
        marker="o" if len(x) <= 40 else "",
        ms=2.5,
        label="Lyapunov exponent",
    )
    if (exponents < _LOWEST_EXPONENT).any():
        sheet.note(f"Exponents below {number(_LOWEST_EXPONENT)} are drawn at that value.")


def _draw_plane(dataset: xr.Dataset, colour: Dimension, across: Sequence[Dimension]) -> Sheet:
    """The attractors at a few values of a parameter, in the plane of two species."""
    sheet = Sheet(dataset, across)
    sheet.height *= 1.15
    colours = shades("viridis", 0, 0.9)(np.linspace(0, 1, len(colour)))
    for panel in sheet.panels:
        doubted = flags(panel.data["status"])["unconverged"]
        for index, label in enumerate(colour.labels()):
            orbit = panel.data["orbit"].isel({colour.name: index}).to_numpy()[:, :2]
            kind = _kind_of(panel.data.isel({colour.name: index}))
            orbit = orbit[np.isfinite(orbit).all(axis=1) & (kind != "unbounded")]
            filled = kind in ("quasiperiodic", "chaotic")
            style: dict[str, Any] = {"ls": "none", "marker": "o", "mew": 0, "color": colours[index]}
            size = 1.2 if filled else 3.5
            panel.axes.plot(*orbit.T, ms=size, label=label, rasterized=len(orbit) > 500, **style)
            if doubted[index]:
                ring(sheet, panel.axes, *orbit[-1:].T)
            sheet.key(label + f": {kind}" * (len(sheet.panels) == 1), row="series", **style)
        panel.axes.update_datalim([(0, 0)])
        name_plane(sheet, panel)
    return sheet


def _draw_series(dataset: xr.Dataset, across: Sequence[Dimension]) -> Sheet:
    sheet = sheet_by_species(dataset, across)
    for panel in sheet.panels:
        axes, data = panel.axes, panel.data
        orbit = data["orbit"].to_numpy()
        orbit = np.where(orbit < 1e300, orbit, np.nan)
        many = len(orbit) > 2000
        axes.plot(orbit, color=GREY, lw=0.3, rasterized=many)
        axes.plot(orbit, "o", color=COLOURS[0], ms=2.2, mew=0, label="orbit", rasterized=many)
        axes.update_datalim([(0, 0)])
        axes.set(
            xlabel="generations after the transient" * panel.bottom,
            ylabel=caption(dataset["orbit"], "density") * panel.left,
        )
        set_as_asked(axes, "y", dataset["orbit"])
        kind, period = _kind_of(data), data["period"].item()
        words = [f"period {period:.0f}" if period > 1 else kind]
        if np.isfinite(data["lyapunov"]):
            words.append(f"Lyapunov exponent {number(data['lyapunov'].item(), 2)}")
        words += [UNCONVERGED.label] * bool(flags(data["status"])["unconverged"])
        sheet.entitle(panel, ", ".join(words))
    return sheet
