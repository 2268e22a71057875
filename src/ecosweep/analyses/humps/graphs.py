"""Read the graphs of a growth formula at many parameter values, on the grid of ``Shape``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ecosweep.arrays import Array
from ecosweep.formula import tree
from ecosweep.formula.formula import Formula
from ecosweep.models.growth import SCAN
from ecosweep.models.many import allowed_rows
from ecosweep.models.slot import BLOCK_PULSE, Slot

_TOGETHER = 12
"""Graphs read at a time, so that the work arrays stay in the processor's cache."""


class Graphs(NamedTuple):
    """Where ``simple``, f rises from zero to a capacity just below ``top``, and f(n)/n has at most
    one maximum on the way. Where ``barren``, f(n) < n throughout. Elsewhere nothing is known.

    ``allee`` says that f(n)/n rises at first. Below ``low`` it is under one, or close to ``rate``.
    """

    simple: Array
    barren: Array
    allee: Array
    rate: Array
    low: Array
    top: Array


def is_smooth(growth: Formula) -> bool:
    stepped = any(node.op == BLOCK_PULSE for node in tree.walk(growth.node))
    return not stepped and not growth.switches("n")


def graphs_of(growth: Slot, values: Mapping[str, Array], count: int) -> Graphs:
    values = {name: values[name] for name in growth.parameters}
    formula = growth.formula
    near, rate = (
        formula.derivative("n").over("n", np.full(count, n), values) for n in (1e-100, 1e-150)
    )
    sound = (np.abs(near - rate) <= 1e-14 * rate + 1e-20) & allowed_rows(growth, values, count)
    sound &= np.abs(formula.over("n", np.full(count, 1e-150), values)) <= 2e-150 * rate
    rate = np.where(rate > 1e-20, rate, 0.0)
    parts = []
    for start in range(0, count, _TOGETHER):
        rows = slice(start, start + _TOGETHER)
        scope = {name: column[rows, None] for name, column in values.items()}
        grown = np.broadcast_to(formula({**scope, "n": SCAN}), (len(rate[rows]), len(SCAN)))
        parts.append(_read(grown, rate[rows]))
    simple, barren, allee, low, top = map(np.concatenate, zip(*parts, strict=True))
    return Graphs(simple & sound, barren & sound, allee, rate, low, top)


def _read(grown: Array, rate: Array) -> tuple[Array, ...]:
    per_capita = grown / SCAN
    end = _first(~((grown >= 0) & (grown < np.inf)))
    above = (per_capita > 1) & (np.arange(len(SCAN)) < end[:, None])
    barren = (end == len(SCAN)) & (per_capita.max(axis=1) < 1 - 1e-9) & (rate < 1)
    top = len(SCAN) - _first(above[:, ::-1])
    change, noise = np.diff(per_capita), 1e-12 * per_capita[:, 1:] + 1e-200
    within = np.arange(len(SCAN) - 1) < top[:, None]
    last_rise = len(SCAN) - 1 - _first(((change > noise) & within)[:, ::-1])
    simple = (top > 0) & (top < end) & (last_rise <= _first(change < -noise))
    simple &= _first(grown[:, 1:] < grown[:, :-1] * (1 - 1e-12)) >= top
    # The grid must reach down to where growth is linear, or too weak to matter.
    simple &= np.abs(per_capita[:, 0] - rate) < 1e-3
    low = _first(above & (np.abs(per_capita - rate[:, None]) > 0.01 * rate[:, None])) - 1
    highest = SCAN[np.minimum(top, len(SCAN) - 1)]
    return simple, barren, last_rise > 0, np.minimum(SCAN[low], highest / 4), highest


def _first(mask: Array) -> Array:
    """The place of the first true entry in each row, or else the length of the row."""
    place = mask.argmax(axis=1)
    return np.where(mask[np.arange(len(mask)), place], place, mask.shape[1])
