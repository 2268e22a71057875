"""One year of phenology with diffusion, by Strang splitting, to second order in time and space.

Within a step, emergence, death and competition have an exact map, which is tabulated against the
density of eggs. So a window of any narrowness, or a singular density, loses no one. Diffusion acts
between the middles of the steps, and those who emerge off the middle have the difference made up.
Steps shorten towards the end of the season, since late arrivals have had no time to spread.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from ecosweep.arrays import Array
from ecosweep.models.phenology import Phenology
from ecosweep.models.season.season import Season
from ecosweep.numerics.compiled import compiled
from ecosweep.numerics.smoothing import gaussian, smooth

_WHOLE = np.array([0.0, 1.0])
_NUDGE = 0.02
"""Extra mortality, whose toll shows how long the adults have been about."""


class Scales:
    """The typical sizes of a model, by which grids are chosen.

    height: the carrying capacity, or failing that the density that does best.
    onset: the density below which emergence and competition hardly change.
    fine, broad: the least and the most that adults typically move before they breed.
    """

    def __init__(self, model: Phenology) -> None:
        self.model, season = model, model.season
        self.growth = model.growth(1e-9)
        n, values = self.growth.survey()
        known = int(np.append(np.isfinite(values), False).argmin())
        n, gains = n[:known], values[:known] / n[:known]
        growing = np.flatnonzero(gains > 1)
        self.height = float(n[growing[-1] if len(growing) else gains.argmax()])
        if not len(growing) and gains.argmax() == 0:
            self.height = float(n[(gains >= gains[0] / 2).sum() - 1])
        self.bounded = not len(growing) or growing[-1] < known - 1 or known < len(values)
        self.height = self.height if self.bounded else 1.0
        quarters = season.maps(n, np.linspace(0, 1, 5), 1e-4)[:, :, 1]
        changed = np.abs(quarters - quarters[0]).sum(axis=1) > 0.2 * quarters[0].sum() + 1e-3
        self.onset = min(float(n[changed.argmax()]) if changed.any() else np.inf, self.height / 4)
        ages = _ages(season, self.height * np.array([1e-9, 0.1, 0.3, 1, 2]), _WHOLE)[1]
        ages = ages[ages > 0] if (ages > 0).any() else np.ones(1)
        self.fine, self.broad = np.sqrt(2 * model.diffusion * np.array([ages.min(), ages.max()]))

    @cached_property
    def spacing(self) -> float:
        """Of the coarsest grid. A power of two, so that the points of a study share positions."""
        return float(2.0 ** np.floor(np.log2(max(self.fine, self.broad / 8) / 5)))


class Year:
    """Each ``refinement``, from -1 up, halves the steps in time, and those of the table."""

    def __init__(self, scales: Scales, refinement: int) -> None:
        self.season, self.diffusion = scales.model.season, scales.model.diffusion
        self.steps = 8 * 2 ** (refinement + 1)
        self._onset, self._rows_per_fold = scales.onset, 48.0 * 2**refinement
        self._times = 1 - np.linspace(1, 0, self.steps + 1) ** 2
        middles = (self._times[1:] + self._times[:-1]) / 2
        self._durations = np.diff(middles, append=1.0)
        self._table = np.empty((self.steps, 0, 4))
        self._spacing = 0.0

    def __call__(
        self, eggs: Array, spacing: float, ends: float, shares: Array | None = None
    ) -> Array:
        """Next year's density. The ``ends`` reflect if 1 and absorb if -1.

        ``shares`` says how much of each cell the eggs cover, if not all.
        """
        rate = self.diffusion / spacing**2
        if spacing != self._spacing:
            weights, strides = zip(*map(gaussian, 2 * rate * self._durations), strict=True)
            starts = np.cumsum([0, *map(len, weights)])
            self._weights = np.concatenate(weights), starts, np.array(strides)
            self._spacing = spacing
        sources = eggs if shares is None else eggs * shares
        half = len(eggs) // 2 if _even(eggs) and _even(sources) else 0
        places = np.log1p(eggs[half:] / self._onset) * self._rows_per_fold
        self._extend(int(places.max()) + 2)
        sides = (1.0 if half else ends, ends)
        adults: Array = _year(sources[half:], places, self._table, *self._weights, rate, sides)
        if math.isnan(adults.sum()):
            rows = np.flatnonzero(np.isnan(self._table).any(axis=(0, 2)))
            reached = np.intersect1d(rows, np.append(np.floor(places), np.floor(places) + 1))
            raise self.season.fault(float(self._eggs(reached[0])) if len(reached) else eggs.max())
        return np.concatenate([adults[::-1], adults]) if half else adults

    def _eggs(self, rows: Array) -> Array:
        return np.maximum(self._onset * np.expm1(rows / self._rows_per_fold), 1e-150)

    def _extend(self, rows: int) -> None:
        if rows <= self._table.shape[1]:
            return
        eggs = self._eggs(np.arange(self._table.shape[1], rows + self._rows_per_fold // 8))
        maps, ages = _ages(self.season, eggs, self._times)
        halves = np.diff(self._times) / 2
        maps[:, :, 3] = maps[:, :, 1] * np.clip(ages - halves, -halves, halves)
        self._table = np.concatenate(
            [self._table, maps[:, :, :4].transpose(1, 0, 2)], axis=1
        ).copy()


def grid_error(results: Any) -> Any:
    """Of the last of some results on ever finer grids.

    Two grids can agree by chance, as where a narrow window is as far off the middle of a step on
    both. So the change before the last counts too, at the quarter of it that second order leaves.
    """
    changes = np.abs(np.diff(np.asarray(results)[-3:], axis=0))
    return np.fmax(changes[-1], changes[0] / 4)


def _ages(season: Season, eggs: Array, times: Array) -> tuple[Array, Array]:
    """The maps of the steps, and the mean age at each one's end of those who emerged in it."""
    maps, thinned = (season.maps(eggs, times, 1e-7, extra) for extra in (0.0, _NUDGE))
    with np.errstate(all="ignore"):
        ages = np.log(maps[:, :, 1] / thinned[:, :, 1]) / _NUDGE
    return maps, np.where(np.isfinite(ages), ages, 0.0)


@compiled("b1(f8[:])")
def _even(values: Array) -> bool:
    """Whether the left half mirrors the right, to round-off, so that it need not be computed."""
    for cell in range(len(values) // 2):
        if not abs(values[cell] - values[-1 - cell]) <= 1e-11 * values[cell]:
            return False
    return len(values) % 2 == 0


@compiled(
    "f8[::1](f8[::1], f8[::1], f8[:, :, ::1], f8[::1], i8[::1], i8[::1], f8, UniTuple(f8, 2))",
    allocates=True,
)
def _year(
    eggs: Array,
    places: Array,
    table: Array,
    weights: Array,
    starts: Array,
    strides: Array,
    rate: float,
    ends: tuple[float, float],
) -> Array:
    size = len(eggs)
    adults, extra = np.zeros(size), np.zeros(size + 2)
    for step in range(len(table)):
        maps = table[step]
        for cell in range(size):
            row = np.uint64(places[cell])
            above = row + np.uint64(1)
            upper = places[cell] - row
            lower = 1 - upper
            kept = (lower * maps[row, 0] + upper * maps[above, 0]) * adults[cell]
            born = (lower * maps[row, 1] + upper * maps[above, 1]) * eggs[cell]
            room = 1 / (1 + (lower * maps[row, 2] + upper * maps[above, 2]) * adults[cell])
            adults[cell] = (kept + born) * room
            extra[cell + 1] = (lower * maps[row, 3] + upper * maps[above, 3]) * eggs[cell] * room
        extra[0], extra[size + 1] = ends[0] * extra[1], ends[1] * extra[size]
        for cell in range(size):
            adults[cell] += rate * (extra[cell] - 2 * extra[cell + 1] + extra[cell + 2])
        smooth(adults, weights[starts[step] : starts[step + 1]], strides[step], ends)
        for cell in range(size):
            adults[cell] = 0.0 if adults[cell] < 1e-250 else adults[cell]
    return adults
