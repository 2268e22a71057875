"""The density of eggs over space and years, with phenology and diffusion.

The model is run on ever finer grids until two agree, and their difference is the error.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ecosweep.analyses.contract import SIMULATION_TOLERANCE, Problem, Result
from ecosweep.analyses.diffusing.population import Population
from ecosweep.analyses.diffusing.year import Scales
from ecosweep.analyses.history.outcome import outcome
from ecosweep.analyses.history.report import grid_positions, history_result
from ecosweep.analyses.history.snapshot import Snapshot, negligible
from ecosweep.analyses.initial import Initial, block, typed_initial
from ecosweep.analyses.options import SimulateOptions
from ecosweep.arrays import Array
from ecosweep.errors import InvalidModel, NotConverged
from ecosweep.models.growth_shape import Shape

_WORK = 4e7
"""Updates of cells after which no finer grid is tried, unless one more is likely to do."""


class _History(NamedTuple):
    snapshots: list[Snapshot]
    work: float


def solve(problem: Problem[SimulateOptions]) -> Result:
    model, duration = problem.model(), problem.options.duration
    if not model.length:
        raise InvalidModel("the habitat has no length")
    scales = Scales(model)
    scales.growth.check_reach()
    shape, bounded = Shape(scales.growth), model.length < np.inf
    capacities = shape.capacities if len(shape.capacities) else np.array([scales.height])
    reach = model.length / 2 if bounded else 5 * scales.broad or 1.0
    initial = typed_initial(problem) or block(float(capacities[-1]), -reach, reach)
    level = problem.level() or float(capacities[0]) / 2
    tolerance = problem.options.tolerance or SIMULATION_TOLERANCE
    coarse, fine, errors = _converged(scales, initial, level, duration, tolerance)
    height = max(snapshot.density.max() for snapshot in fine.snapshots)
    x = grid_positions(fine.snapshots, model.length, 0.1 * tolerance * min(height, 10 * level))
    return history_result(
        np.arange(duration + 1.0),
        x,
        (coarse.snapshots, fine.snapshots),
        errors,
        level=level,
        outcome=outcome(fine.snapshots, shape, bounded=bounded),
        tolerance=tolerance,
        width=scales.broad,
    )


def _converged(
    scales: Scales, initial: Initial, level: float, duration: int, tolerance: float
) -> tuple[_History, _History, Array]:
    """The last two runs, and a bound on their difference in each year."""
    coarse = fine = _history(scales, initial, level, duration, 0)
    changes = np.zeros(duration + 1)
    for refinement in range(1, 6):
        try:
            coarse, fine = fine, _history(scales, initial, level, duration, refinement)
        except NotConverged:
            if refinement == 1:
                raise
            break
        pairs, before = zip(coarse.snapshots, fine.snapshots, strict=True), changes
        changes = np.array([np.abs(b(a.x) - a.density).max() for a, b in pairs])
        height = max(snapshot.density.max() for snapshot in fine.snapshots)
        # Two grids can agree by chance, so the change before the last counts too.
        errors = np.maximum(changes, before / 4) + height * min(1e-5, tolerance / 100)
        chaotic = changes.max() > max(0.8 * before.max(), 0.1 * height)
        excess = errors.max() / (tolerance * height or 1)
        if fine.work > _WORK * (5 if excess < 3 else 1):
            break
        if refinement > 1 and (excess <= 1 or chaotic):
            break
    return coarse, fine, errors


def _history(
    scales: Scales, initial: Initial, level: float, duration: int, refinement: int
) -> _History:
    length = scales.model.length
    height = float(initial.function(np.clip(initial.samples, -length / 2, length / 2)).max()) or 1.0
    span = length if length < np.inf else np.ptp(initial.extent(1e-6 * height)) or 1.0
    spacing = scales.spacing if scales.model.diffusion else 2.0 ** math.floor(math.log2(span / 256))

    def floor(year: int) -> float:
        low = negligible(
            1e-9, min(height, level, scales.onset), scales.growth.rate, duration - year
        )
        return max(low, 1e-200)

    spacing = min(spacing, length / 16) / 2**refinement
    population = Population(scales, refinement, spacing, initial, floor(0))
    x = np.union1d(population.x, np.clip(initial.marks, population.x[0], population.x[-1]))
    snapshots = [Snapshot(x, initial.function(x), initial.function)]
    for year in range(1, duration + 1):
        population.advance(floor(year))
        if not population.density.max() < 1e100:
            raise NotConverged(f"the density passes 1e100 in year {year}. Shorten the duration")
        snapshots.append(_snapshot(population, length, floor(year)))
    return _History(snapshots, population.work)


def _snapshot(population: Population, length: float, floor: float) -> Snapshot:
    x, density = population.x, np.where(population.density > 1e4 * floor, population.density, 0.0)
    if length < np.inf:
        x, density = np.concatenate([[-length / 2], x, [length / 2]]), np.pad(population.density, 1)

    def between(at: Array) -> Array:
        return np.maximum(CubicSpline(x, density)(np.clip(at, x[0], x[-1])), 0.0)

    return Snapshot(x, density, between)
