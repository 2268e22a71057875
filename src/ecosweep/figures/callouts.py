"""Labels inside a plot, each put where it covers the least."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from ecosweep.arrays import Array
from ecosweep.figures.style import GREY, INK, SMALL

_DIRECTIONS = np.array([(1, 1), (-1, 1), (1, 0), (-1, 0), (0, 1), (1, -1), (-1, -1), (0, -1)])
_DISTANCES = (4, 9, 18, 30, 45)
_LEADER_FROM = 10


@dataclass(frozen=True)
class Callout:
    text: str
    x: float
    y: float
    colour: str = INK


def place(axes: Axes, callouts: list[Callout]) -> None:
    """Call it after the layout. Labels stay above a band of marks. Lengths are in points."""
    points = 72 / axes.figure.dpi
    frame = axes.get_window_extent().get_points() * points
    for band in axes.patches:
        frame[0, 1] = band.get_window_extent().y1 * points
    taken = _inked(axes, points)
    for callout in callouts:
        label = axes.annotate(
            callout.text,
            (callout.x, callout.y),
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            size=SMALL,
            color=callout.colour,
            in_layout=False,
        )
        half = np.array(label.get_window_extent().size) * points / 2 + 1
        anchor = axes.transData.transform((callout.x, callout.y)) * points
        options = []
        for distance in _DISTANCES:
            for direction in _DIRECTIONS:
                offset = direction * (half + distance / np.hypot(*direction))
                centre = anchor + offset
                covered = (np.abs(taken - centre) < half + 1).all(axis=1).sum()
                outside = (centre - half < frame[0]).any() or (centre + half > frame[1]).any()
                options.append((outside, covered, distance, offset))
        _, _, distance, offset = min(options, key=lambda option: option[:3])
        label.set_position(tuple(offset))
        if distance >= _LEADER_FROM:
            axes.annotate(
                "",
                (callout.x, callout.y),
                tuple(offset - np.sign(offset) * half),
                textcoords="offset points",
                arrowprops={
                    "arrowstyle": "-",
                    "lw": 0.4,
                    "color": GREY,
                    "shrinkA": 0,
                    "shrinkB": 3,
                },
                in_layout=False,
            )
        box = np.stack(np.meshgrid(*(np.linspace(-h, h, int(h) + 2) for h in half)), axis=-1)
        taken = np.r_[taken, anchor + offset + box.reshape(-1, 2)]


def _inked(axes: Axes, points: float) -> Array:
    """Places on every line and marker of the plot, a point or two apart."""
    places = [np.empty((0, 2))]
    for line in axes.get_lines():
        xy = line.get_transform().transform(line.get_xydata()) * points
        if line.get_linestyle() == "None":
            places += [xy + 2.5 * direction for direction in _DIRECTIONS]
            continue
        steps = np.nan_to_num(np.hypot(*np.diff(xy, axis=0).T), nan=0, posinf=0)
        length = np.r_[0, np.cumsum(np.minimum(steps, 1000))]
        samples = np.arange(0, length[-1], 1.5)
        places.append(np.transpose([np.interp(samples, length, column) for column in xy.T]))
    return np.concatenate(places)
