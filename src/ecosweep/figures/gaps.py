"""Points with no finite value, and the bands above and below a plot that hold their marks."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import FixedLocator

from ecosweep.arrays import Array
from ecosweep.figures.scale import Scale
from ecosweep.figures.sheet import Panel, Sheet
from ecosweep.figures.style import GREY, INK, SHADE, SMALL, Series
from ecosweep.figures.sweep import Dimension, flags
from ecosweep.figures.wording import literal


@dataclass(frozen=True)
class Gap:
    """``fill`` is the colour of its cells in a heat map."""

    label: str
    marker: str
    fill: str
    size: float = 4.0
    above: bool = False

    def style(self, colour: str = INK) -> dict[str, Any]:
        face = "none" if self.marker == "o" else colour
        return {"ls": "none", "marker": self.marker, "ms": self.size, "color": colour, "mfc": face}


INFINITE = Gap("infinite", "^", "#f3d9e8", above=True)
EXTINCT = Gap("extinct", "x", "#e8e8e8")
INVALID = Gap("invalid", "+", "#ffffff", 4.8)
FAILED = Gap("failed", "X", "#f6c667", 5.0)
UNCONVERGED = Gap("unconverged", "o", "none", 7.5)
_NO_VALUE = Gap("no value", ".", "#cccccc")
_INFINITIES = {"speed": "accelerating (∞)", "critical_length": "no patch large enough (∞)"}
_LANE = 0.125
_PADDING = 0.05


def gaps_in(data: xr.Dataset, name: str) -> dict[Gap, Array]:
    """Each point at which the variable is not finite, under exactly one kind of gap."""
    values, status = data[name].to_numpy(), flags(data["status"])
    reasons = {
        FAILED: status["failed"],
        INVALID: status["invalid"],
        replace(INFINITE, label=_INFINITIES.get(name, INFINITE.label)): values == np.inf,
    }
    if "regime" in data:
        regime = flags(data["regime"])
        reasons[EXTINCT] = regime["extinct"]
        reasons[replace(_NO_VALUE, label="nonspreading (no speed)")] = regime["nonspreading"]
    if "collapse" in data:
        reasons[EXTINCT] = flags(data["collapse"])["extinct"]
    left, gaps = ~np.isfinite(values), {}
    for gap, where in (*reasons.items(), (_NO_VALUE, True)):
        if (found := left & where).any():
            gaps[gap], left = found, left & ~found
    return gaps


class Bands:
    """Each series has a lane of its own, so that marks at the same place hide none."""

    def __init__(self, sheet: Sheet, lanes: Iterable[tuple[Series, bool]]) -> None:
        """``lanes`` says which series have marks above the plot (True), and which below."""
        self._sheet = sheet
        self._taken: dict[tuple[Axes, Series, bool], list[float]] = {}
        self._lanes = list(dict.fromkeys(lanes))
        counts = {side: sum(above == side for _, above in self._lanes) for side in (True, False)}
        plot = sheet.height / sheet.rows - 0.5
        sheet.height += sheet.rows * _LANE * len(self._lanes)
        self._lane = _LANE / (plot + _LANE * len(self._lanes))
        self._depth = {
            side: (count + 0.3) * self._lane * bool(count) for side, count in counts.items()
        }

    def frame(self, panel: Panel, scale: Scale | None, below: str = "none") -> None:
        """Fit the values between the bands, and keep the ticks out of the bands."""
        axes = panel.axes
        if scale:
            scale.apply(axes, "y")
        else:
            axes.text(
                0.5, 0.5, "no finite value", ha="center", color=GREY, transform=axes.transAxes
            )
        if panel is self._sheet.panels[-1]:
            self._fit(panel, scale)
        for above, depth in self._depth.items():
            if not depth:
                continue
            start = 1 - depth if above else 0
            band = Rectangle((0, start), 1, depth, fc=SHADE, lw=0, zorder=2.4)
            axes.add_artist(band).set_transform(axes.transAxes)
            if panel.left:
                text, size = ("∞", 11) if above else (below, SMALL)
                _write(panel, text, 0, -6, start + depth / 2, size=size)

    def name_lanes(self) -> None:
        """Once all is marked: in the empty end of a lane if there is one, or else beside it."""
        for panel, (series, above) in product(self._sheet.panels, self._lanes):
            if not (panel.right and series.label):
                continue
            label = literal(series.label, 18, 1)
            needed = 0.08 + 0.02 * len(label) * self._sheet.columns
            taken = self._taken.get((panel.axes, series, above), [0.5])
            side, offset = (
                (0, 4) if min(taken) > needed else (1, -4) if max(taken) < 1 - needed else (1, 3)
            )
            _write(panel, label, side, offset, self._height(series, above), size=6.5, color=GREY)

    def mark(
        self, panel: Panel, x: Dimension, series: Series, gap: Gap, where: Array, above: bool
    ) -> None:
        shown = x.thinned(where)
        if len(places := x.positions[shown]):
            self._taken.setdefault((panel.axes, series, above), []).extend(x.cells(2)[shown])
            panel.axes.plot(
                places,
                np.full(len(places), self._height(series, above)),
                transform=panel.axes.get_xaxis_transform(),
                label=gap.label,
                zorder=3,
                scaley=False,
                **gap.style(INK if gap is UNCONVERGED else series.colour),
            )
            self._sheet.key(gap.label, **gap.style())

    def _fit(self, panel: Panel, scale: Scale | None) -> None:
        axes = panel.axes
        if not scale:
            axes.set(ylim=(0, 1), yticks=[])
            return
        transform = axes.yaxis.get_transform()
        low, high = transform.transform(np.array(scale.limits())).ravel()
        low, high = low - _PADDING * (high - low), high + _PADDING * (high - low)
        whole = (high - low) / (1 - sum(self._depth.values()))
        ends = [low, high, low - whole * self._depth[False], high + whole * self._depth[True]]
        with np.errstate(over="ignore"):
            limits = transform.inverted().transform(np.array(ends)).ravel()
        low, high, bottom, top = np.clip(limits, -1e305, 1e305)
        axes.set_ylim(bottom, top)
        if self._lanes:
            for minor in (False, True):
                ticks = [tick for tick in axes.get_yticks(minor=minor) if low <= tick <= high]
                setter = axes.yaxis.set_minor_locator if minor else axes.yaxis.set_major_locator
                setter(FixedLocator(ticks))

    def _height(self, series: Series, above: bool) -> float:
        index = [each for each, side in self._lanes if side == above].index(series)
        return (1 if above else self._depth[False]) - (index + 0.65) * self._lane


def _write(panel: Panel, text: str, side: int, offset: float, height: float, **style: Any) -> None:
    """``offset`` points to the right of the plot's left (0) or right (1) side."""
    panel.axes.annotate(
        text,
        (side, height),
        (offset, 0),
        xycoords="axes fraction",
        textcoords="offset points",
        ha="left" if offset > 0 else "right",
        va="center",
        **style,
    )
