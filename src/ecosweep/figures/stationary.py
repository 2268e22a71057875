"""Stationary waves: the phase plane, above the profiles of its special orbits."""

from __future__ import annotations

from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.gridspec import SubplotSpec

from ecosweep.figures.arrangement import SHORT
from ecosweep.figures.headline import draw_headline
from ecosweep.figures.sheet import Panel, Sheet, style_ticks
from ecosweep.figures.style import COLOURS, DASHES, INK
from ecosweep.figures.sweep import flags, placed, swept
from ecosweep.figures.wording import caption

_WAVES: dict[str, dict[str, Any]] = {
    "pulse": {"color": COLOURS[1], "ls": DASHES},
    "dip": {"color": COLOURS[3], "ls": "-."},
    "front": {"color": COLOURS[2], "ls": (0, (6, 1.5))},
    "periodic": {"color": COLOURS[0], "lw": 0.8},
}
_EQUILIBRIA: dict[str, dict[str, Any]] = {"saddle": {}, "centre": {"mfc": "white"}}


def draw_stationary(dataset: xr.Dataset) -> Sheet:
    """A few points get a phase plane each. A sweep is drawn as any other."""
    fixed, dimensions = swept(dataset)
    if dataset["status"].size > SHORT or placed(dimensions, "colour"):
        return draw_headline(dataset)
    sheet = Sheet(fixed, dimensions, share_x=False)
    sheet.height *= 1.6
    steepest = max(_steepest(panel.data) for panel in sheet.panels) or 1.0
    for panel in sheet.panels:
        rows = cast(SubplotSpec, panel.axes.get_subplotspec()).subgridspec(2, 1)
        panel.axes.set_subplotspec(rows[0])
        below = sheet.figure.add_subplot(rows[1])
        style_ticks(below)
        _draw_plane(sheet, panel, steepest)
        kinds = _draw_waves(sheet, panel, below)
        status = [word for word, holds in flags(panel.data["status"]).items() if holds]
        said = [kind for kind in kinds if kind != "periodic"] or ["no pulse or front"]
        said = {"ok": said, "unconverged": said + status}.get(status[0], status)
        sheet.entitle(panel, ", ".join(said))
        density = caption(dataset["profile_density"])
        panel.axes.set(xlabel=density, ylabel=caption(dataset["profile_slope"]) * panel.left)
        below.set(xlabel=caption(dataset["profile_position"]), ylabel=density * panel.left)
        below.set_ylim(bottom=0)
    return sheet


def _steepest(data: xr.Dataset) -> float:
    """A slope that leaves room for every orbit between the equilibria."""
    within = data["curve_density"] <= data["curve_density"].max() / 1.2
    potential = data["curve_potential"].to_numpy()[within.to_numpy()]
    return float(1.2 * np.sqrt(2 * np.ptp(potential))) if len(potential) else 0.0


def _draw_plane(sheet: Sheet, panel: Panel, steepest: float) -> None:
    axes, data = panel.axes, panel.data
    n, potential = data["curve_density"].to_numpy(), data["curve_potential"].to_numpy()
    if not np.isfinite(potential).all():
        return
    equilibria = data["equilibrium_density"].to_numpy()
    slope = np.linspace(-steepest, steepest, 201)
    energy = slope[:, None] ** 2 / 2 + potential
    levels = np.unique(np.quantile(energy, np.linspace(0.04, 0.96, 12)))
    axes.contour(n, slope, energy, levels, colors="#c8c8c8", linewidths=0.5, linestyles="-")
    sheet.key("other orbits", color="#c8c8c8", lw=0.5)
    for kind, where in flags(data["equilibrium_type"]).items():
        if where.any():
            style = {"ls": "none", "marker": "o", "ms": 4.5, "color": INK, **_EQUILIBRIA[kind]}
            axes.plot(equilibria[where], [0] * where.sum(), zorder=4, clip_on=False, **style)
            sheet.key(kind, **style)


def _draw_waves(sheet: Sheet, panel: Panel, below: Axes) -> list[str]:
    x, n, slope = (
        panel.data[f"profile_{name}"].transpose("wave", "vertex").to_numpy()
        for name in ("position", "density", "slope")
    )
    reach = np.abs(x[np.isfinite(x)]).max(initial=0) or 1.0
    kinds = {kind: where for kind, where in flags(panel.data["wave_type"]).items() if where.any()}
    for kind, where in kinds.items():
        sheet.key(kind, row="series", **_WAVES[kind])
        for wave in np.flatnonzero(where):
            # A front has a mirror image, which the other profiles are of themselves.
            for side in (1, -1)[: 1 + (kind == "front")]:
                panel.axes.plot(n[wave], side * slope[wave], label=kind, **_WAVES[kind])
            at = np.linspace(-reach, reach, 801)
            period = np.ptp(x[wave]) if kind == "periodic" else None
            density = np.interp(at, x[wave], n[wave], period=period)
            below.plot(at, density, label=kind, **_WAVES[kind])
    return list(kinds)
