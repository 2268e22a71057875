"""What the two orbit diagrams of phenology share: their size, and how their errors are found.

Each side gives triples of a mortality, a density of eggs and next year's density. Its error is the
largest relative one of that step, where the population is alive.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

HIGHEST, POINTS, TRANSIENT, KEEP = 10.0, 501, 800, 200
SAMPLED, YEARS = 20, 10
SHARE = SAMPLED * YEARS / (POINTS * (TRANSIENT + KEEP))
"""Of the diagram's generations, those that solve_ivp does."""

Year = Callable[[float, float], float]


def ours(model: dict[str, Any], start: float, turn: int) -> Any:
    import numpy as np

    import ecosweep

    study = {
        "analysis": "orbit",
        "model": {"type": "phenology", "mortality": "nu", **model},
        "options": {"initial": start, "transient": TRANSIENT, "keep": KEEP},
        "parameters": {"nu": {"from": 1e-9 * turn, "to": HIGHEST, "points": POINTS}},
    }
    found = ecosweep.compute(study)
    return np.column_stack([found["nu"], found["orbit"][:, :2]])


def sampled(year: Year, start: float) -> list[tuple[float, float, float]]:
    """A run is given up once the population has died."""
    triples = []
    for step in range(SAMPLED):
        mortality, eggs = HIGHEST * (step + 0.5) / SAMPLED, start
        for _ in range(YEARS):
            triples.append((mortality, eggs, eggs := year(eggs, mortality) if eggs > 1e-12 else 0))
    return triples


def looped(year: Year) -> Callable[[float], Any]:
    """The diagram in Numba. An orbit stops once it has died or stands still."""
    import numba
    import numpy as np

    year = numba.njit(year, fastmath=True)

    @numba.njit
    def diagram(start: float) -> Any:
        table = np.empty((POINTS, 1 + KEEP))
        for point in range(POINTS):
            mortality = table[point, 0] = HIGHEST * point / (POINTS - 1)
            eggs, before = start, 0.0
            for generation in range(-TRANSIENT, KEEP):
                if eggs > 1e-100 and eggs != before:
                    eggs, before = year(eggs, mortality), eggs
                if generation >= 0:
                    table[point, 1 + generation] = eggs
        return table

    return lambda start: diagram(start)[:, :3]


def error(triples: list[list[float]], exact: Year) -> float:
    alive = [triple for triple in triples if min(triple[1:]) > 1e-3]
    return max(abs(after / exact(eggs, mortality) - 1) for mortality, eggs, after in alive[::3])
