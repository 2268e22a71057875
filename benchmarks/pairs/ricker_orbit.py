"""The orbit diagram of the Ricker map, against pynamical.

Both keep 200 generations after 800, at 1,000 growth rates. ecosweep also finds periods, exponents
and errors, for which a chaotic orbit runs ten times as long. pynamical compiles its loop for each
new map and range, so its warm turns repeat the same call, and that compilation counts as start-up.
The error is that of the equilibria and two-cycles, which a single equation gives.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any

from pairing import Row, Side, rows_of

LOW, HIGH, POINTS, START, TRANSIENT, KEEP = 1.5, 4.0, 1000, 0.5, 800, 200


def ours(turn: int) -> Any:
    import ecosweep

    study = {
        "analysis": "orbit",
        "model": {"type": "map", "growth": "ricker(r=r)"},
        "options": {"initial": START, "transient": TRANSIENT, "keep": KEEP},
        "parameters": {"r": {"from": LOW + 1e-9 * turn, "to": HIGH, "points": POINTS}},
    }
    return ecosweep.compute(study)["orbit"].to_numpy().max(axis=1)


@cache
def _ricker() -> Any:
    import numba

    return numba.njit(lambda pop, rate: pop * math.exp(rate * (1 - pop)))


def theirs(turn: int) -> Any:
    import pynamical

    diagram = pynamical.simulate(_ricker(), KEEP, LOW, HIGH, POINTS, TRANSIENT, START)
    return diagram.to_numpy().max(axis=0)


def error(highest: list[float]) -> float:
    """The two-cycle is 1 ± y, for y = tanh(r y / 2)."""
    from scipy.optimize import brentq

    misses = []
    for index, found in enumerate(highest):
        r = LOW + (HIGH - LOW) * index / (POINTS - 1)
        if r < 1.9:
            misses.append(abs(found - 1))
        elif 2.1 < r < 2.45:
            y = brentq(lambda y, r: math.tanh(r * y / 2) - y, 0.01, 1, (r,), xtol=1e-15)
            misses.append(abs(found / (1 + y) - 1))
    return max(misses)


SIDES = [Side("ecosweep", ours), Side("pynamical", theirs)]


def compare() -> list[Row]:
    (warm,) = rows_of(__name__, "Ricker orbit diagram, warm", error, [1])
    return [warm, warm._replace(work="Ricker orbit diagram, whole process", clock="command")]
