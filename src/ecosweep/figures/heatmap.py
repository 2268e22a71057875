"""A number over two axes, with the regimes outlined and hatched."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from ecosweep.arrays import Array
from ecosweep.figures.gaps import EXTINCT, UNCONVERGED, Gap, gaps_in
from ecosweep.figures.scale import Scale
from ecosweep.figures.sheet import Sheet
from ecosweep.figures.style import DASHES, GREY, INK, shades
from ecosweep.figures.sweep import Dimension, central, flags
from ecosweep.figures.wording import caption

_MOST_CELLS = 400
_RASTERISED_FROM = 2000
_HATCHES = ("////", "\\\\\\\\", "....", "xxxx", "----", "||||")


@dataclass(frozen=True)
class _Grid:
    """Arrays run over y, then x. Points too close to be told apart are pooled into one cell."""

    x: Dimension
    y: Dimension

    @staticmethod
    def _starts(dimension: Dimension) -> Array:
        if len(dimension) <= _MOST_CELLS:
            return np.arange(len(dimension))
        return np.flatnonzero(np.diff(np.rint(dimension.cells(_MOST_CELLS)), prepend=-1))

    @property
    def edges(self) -> tuple[Array, Array]:
        x, y = (each.edges[np.r_[self._starts(each), len(each)]] for each in (self.x, self.y))
        return x, y

    @property
    def centres(self) -> tuple[Array, Array]:
        x, y = (each.positions[self._starts(each)] for each in (self.x, self.y))
        return x, y

    def pooled(self, values: Array, how: np.ufunc = np.logical_or) -> Array:
        rows = how.reduceat(values, self._starts(self.y), axis=0)
        return how.reduceat(rows, self._starts(self.x), axis=1)

    def extremes(self, values: Array) -> Array:
        """The finite value of each cell that is furthest from zero, so that no spike is lost."""
        finite = np.where(np.isfinite(values), values, np.nan)
        low, high = self.pooled(finite, np.fmin), self.pooled(finite, np.fmax)
        return np.where(-low > high, low, high)


def draw_heatmap(
    dataset: xr.Dataset, name: str, x: Dimension, y: Dimension, across: Sequence[Dimension]
) -> Sheet:
    sheet, grid = Sheet(dataset, across), _Grid(x, y)
    sheet.height = max(
        1.1 * sheet.height, 0 if y.numeric else 0.13 * min(len(y), 30) * sheet.rows + 0.6
    )
    planes = [panel.data.transpose(y.name, x.name, ...) for panel in sheet.panels]
    scale = Scale.of(np.stack([plane[name].to_numpy() for plane in planes]))
    scale = scale and scale.as_set(dataset[name])
    colours = _colours(sheet, scale, caption(dataset[name])) if scale else None
    hatches = _hatches(sheet, planes, name)
    for panel, plane in zip(sheet.panels, planes, strict=True):
        axes = panel.axes
        x.label_axis(axes, "x", titled=panel.bottom)
        y.label_axis(axes, "y", titled=panel.left)
        axes.spines[:].set_visible(True)
        values = grid.extremes(plane[name].to_numpy())
        if colours:
            norm = cast(Normalize, colours.norm)
            axes.pcolormesh(*grid.edges, values, cmap=colours.cmap, norm=norm, rasterized=True)
        if scale and scale.signed:
            _draw_zero(sheet, axes, grid, values, caption(dataset[name]))
        if hatches:
            _draw_regimes(axes, grid, _regimes(plane, name), hatches)
        doubtful = {UNCONVERGED: flags(plane["status"])["unconverged"]}
        for gap, where in reversed((doubtful | gaps_in(plane, name)).items()):
            if where.any():
                _draw_gap(sheet, axes, grid, gap, where)
        axes.set(xlim=np.sort(x.edges[[0, -1]]), ylim=np.sort(y.edges[[0, -1]]))
    return sheet


def _colours(sheet: Sheet, scale: Scale, label: str) -> ScalarMappable:
    if scale.signed:
        palette = shades("RdBu", 0.08, 0.92)
    elif -scale.low > scale.high:
        palette = shades("Reds_r", 0.2, 0.95)
    else:
        palette = shades("YlGnBu", 0.05, 0.8)
    colours = ScalarMappable(scale.norm(), palette)
    sheet.colour_bar(colours, label).ax.set_ylim(scale.limits())
    if scale.kind != "linear":
        sheet.note(scale.remark(label))
    return colours


def _regimes(plane: xr.Dataset, name: str) -> dict[str, Array]:
    if "regime" not in plane:
        return {}
    finite = np.isfinite(plane[name].to_numpy())
    found = {word: where & finite for word, where in flags(plane["regime"]).items()}
    return {word: where for word, where in found.items() if where.any()}


def _hatches(sheet: Sheet, planes: list[xr.Dataset], name: str) -> dict[str, str]:
    """The commonest regime is left plain."""
    counts: dict[str, int] = {}
    for plane in planes:
        for word, where in _regimes(plane, name).items():
            counts[word] = counts.get(word, 0) + int(where.sum())
    words = sorted(counts, key=lambda word: -counts[word])
    hatches = dict(zip(words, ("", *_HATCHES), strict=False))
    if len(words) == 1:
        sheet.note(f"Every front with a finite speed is {words[0]}.")
        return {}
    for word, hatch in hatches.items():
        sheet.key(word, Patch(fc="white", ec=INK, lw=0.6, hatch=hatch))
    return hatches


def _draw_regimes(
    axes: Axes, grid: _Grid, regimes: dict[str, Array], hatches: dict[str, str]
) -> None:
    x, y = grid.edges
    for word, where in regimes.items():
        if not hatches[word]:
            continue
        cells = grid.pooled(where)
        _cover(axes, grid, cells, fc="none", ec=INK, hatch=hatches[word], label=word)
        row, start, end = _runs(cells[1:] != cells[:-1])
        level = np.transpose([(x[start], y[row + 1]), (x[end], y[row + 1])], (2, 0, 1))
        column, start, end = _runs((cells[:, 1:] != cells[:, :-1]).T)
        upright = np.transpose([(x[column + 1], y[start]), (x[column + 1], y[end])], (2, 0, 1))
        border = [*level, *upright]
        many = len(border) > _RASTERISED_FROM
        axes.add_collection(
            LineCollection(border, colors=INK, lw=0.7, capstyle="projecting", rasterized=many)
        )


def _cover(axes: Axes, grid: _Grid, cells: Array, **style: Any) -> None:
    (x, y), (row, start, end) = grid.edges, _runs(cells)
    corners = [(x[start], y[row]), (x[end], y[row]), (x[end], y[row + 1]), (x[start], y[row + 1])]
    area = Path.make_compound_path_from_polys(np.transpose(corners, (2, 0, 1)))
    axes.add_artist(PathPatch(area, lw=0, rasterized=len(row) > _RASTERISED_FROM, **style))


def _runs(cells: Array) -> tuple[Array, Array, Array]:
    """The row, the first column and the end of each unbroken run of marked cells."""
    steps = np.diff(cells.astype(np.int8), axis=1, prepend=0, append=0)
    row, start = np.nonzero(steps > 0)
    return row, start, np.nonzero(steps < 0)[1]


def _draw_zero(sheet: Sheet, axes: Axes, grid: _Grid, values: Array, quantity: str) -> None:
    signed = (values < 0).any() and (values > 0).any()
    # Where the sign changes from cell to cell, the line would black out the map.
    tangled = len(_runs(values > 0)[0]) > 10 * sum(values.shape)
    if grid.x.numeric and grid.y.numeric and signed and not tangled:
        axes.contour(*grid.centres, values, [0], colors=INK, linewidths=1, linestyles=[DASHES])
        sheet.key(f"zero {quantity}", ls=DASHES, lw=1)


def _draw_gap(sheet: Sheet, axes: Axes, grid: _Grid, gap: Gap, where: Array) -> None:
    """A flat colour, and marks, which show even where a cell is too small to see."""
    if gap is not UNCONVERGED:
        _cover(axes, grid, grid.pooled(where), fc=gap.fill, label=gap.label)
    row, column = np.nonzero(where)
    most = 30 // sheet.columns + 4
    x, y = (
        np.arange(len(each)) if len(each) <= most else each.cells(most * 2 // 3)
        for each in (grid.x, grid.y)
    )
    shown = central(x[column], y[row])
    style = gap.style(GREY if gap.above or gap is EXTINCT else INK) | {"ms": 0.85 * gap.size}
    axes.plot(
        grid.x.positions[column[shown]], grid.y.positions[row[shown]], label=gap.label, **style
    )
    handle = (Patch(fc=gap.fill, ec="#bbbbbb", lw=0.4), Line2D([], [], **style))
    sheet.key(gap.label, handle[1] if gap is UNCONVERGED else handle)
