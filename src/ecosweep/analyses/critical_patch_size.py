"""The shortest habitat on which a population can persist.

Without an Allee effect that is where f'(0) times the principal eigenvalue reaches one. With one, a
dense population outlasts a sparse one, and the answer is the fold at which the last positive
equilibrium vanishes as the patch shrinks. Where there is no smooth equilibrium to follow, as for
measured displacements, the length is bisected over simulations.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ecosweep.analyses.contract import SIMULATION_TOLERANCE, TOLERANCE, Problem, Result
from ecosweep.analyses.diagram.located import located_turn
from ecosweep.analyses.invasion_speed import Invasion
from ecosweep.analyses.options import Options
from ecosweep.analyses.patch.bisection import bisected_length
from ecosweep.analyses.patch.cells import rough_cells
from ecosweep.analyses.patch.collocation import collocated
from ecosweep.analyses.patch.eigenvalue import endless_eigenvalue, principal_eigenvalue
from ecosweep.analyses.patch.equation import Discretisation, Patch
from ecosweep.analyses.patch.search import consistent, equilibria, lowest_peak, settled
from ecosweep.analyses.patch.system import PatchSystem
from ecosweep.errors import NotConverged
from ecosweep.models.growth_shape import Shape, shape_of
from ecosweep.numerics.branches import branches_of
from ecosweep.numerics.continuation import Point, trace
from ecosweep.numerics.roots import root


@dataclass(frozen=True)
class Critical:
    length: float
    error: float = 0.0
    peak: float = np.nan
    peak_error: float = np.nan
    doubt: str = ""
    simulated: bool = False


def solve(problem: Problem[Options]) -> Result:
    model, tolerance = problem.model(), problem.options.tolerance
    patch = Patch(model.growth, model.kernel, model.kernel.scale, model.velocity)
    found = _critical(patch, shape_of(model.growth), tolerance)
    result = Result(
        {
            "critical_length": found.length,
            "critical_length_error": found.error,
            "peak_density": found.peak,
            "peak_density_error": found.peak_error,
        }
    )
    tolerance = tolerance or (SIMULATION_TOLERANCE if found.simulated else TOLERANCE)
    result.require("the length", found.error, tolerance * found.length)
    if found.doubt:
        result.doubt(found.doubt)
    if found.simulated:
        result.note("by bisection on a grid")
    return result


def _critical(patch: Patch, shape: Shape, tolerance: float | None) -> Critical:
    growth, kernel = patch.growth, patch.kernel
    endless = endless_eigenvalue(kernel, patch.velocity)
    if growth.at_zero > 0:
        return Critical(0.0, 0.0, 0.0, 0.0)
    if not shape.viable or not endless or shape.best_per_capita * endless <= 1:
        return Critical(np.inf)
    staying = kernel.mass_at(patch.velocity)
    if growth.rate == np.inf or (staying and staying * shape.best_per_capita > 1 - 1e-12):
        return Critical(0.0)
    if not shape.sublinear:
        shape.require_capacity()
        if growth.rate * endless <= 1 and _always_shrinks(patch, shape):
            return Critical(np.inf)
    if kernel.density and not (len(kernel.atoms) and not shape.sublinear and growth.jumps.any()):
        try:
            if shape.sublinear:
                return _by_eigenvalue(patch, growth.rate, tolerance or TOLERANCE)
            return _by_fold(patch, shape, tolerance or TOLERANCE)
        except NotConverged:
            pass
    length, error, peak, peak_error = bisected_length(patch, tolerance or SIMULATION_TOLERANCE)
    doubt = "no patch was found that is long enough, but one may be" if length == np.inf else ""
    return Critical(length, error, peak, peak_error, doubt, simulated=True)


def _always_shrinks(patch: Patch, shape: Shape) -> bool:
    """Whether even a population without bounds would lose ground on one side of the habitat."""
    if not shape.monotone:
        if not shape.summit:
            return False
        shape = shape_of(patch.growth.capped(shape.summit))
    kernel = patch.kernel
    if patch.symmetric and not len(kernel.atoms):
        return all(shape.sign_integral(capacity)[0] <= 0 for capacity in shape.capacities)
    for side in (1, -1):
        front = Invasion(shape, kernel if side > 0 else kernel.mirrored).front()
        if front.regime == "extinct" or front.speed + front.error < side * patch.velocity:
            return True
    return False


def _by_eigenvalue(patch: Patch, rate: float, tolerance: float) -> Critical:
    def gain(log: float) -> tuple[float, float]:
        accuracy = min(max(tolerance, 1e-12), 1e-3)
        value, error = principal_eigenvalue(patch.kernel, np.exp(log), patch.velocity, accuracy)
        return float(np.log(rate * max(value, 1e-300))), rate * error

    low = high = float(np.log(patch.kernel.scale))
    while gain(low)[0] > 0:
        low, high = low - 1, low
    while gain(high)[0] < 0:
        low, high = high, high + 1
        if high > np.log(patch.kernel.scale) + 35:
            raise NotConverged("no patch is long enough")
    log = root(lambda log: gain(log)[0], low, high, 1e-3 * tolerance)
    slope = (gain(log + 1e-3)[0] - gain(log)[0]) / 1e-3
    error = 1.1 * (gain(log)[1] + abs(gain(log)[0])) / abs(slope)
    return Critical(float(np.exp(log)), float(np.exp(log) * error), 0.0, 0.0)


def _by_fold(patch: Patch, shape: Shape, tolerance: float) -> Critical:
    """The least length of any equilibrium, confirmed by a search of a slightly shorter patch."""
    best = Critical(np.inf)
    if patch.growth.rate * endless_eigenvalue(patch.kernel, patch.velocity) > 1:
        best = _by_eigenvalue(patch, patch.growth.rate, tolerance)
        start, trouble = _highest_below(patch, best.length)
    else:
        start, trouble = _on_a_short_patch(patch, shape) or _on_a_long_patch(patch, shape), ""
    for _ in range(6):
        if start is None:
            return replace(best, doubt=f"a shorter patch may do: {trouble}") if trouble else best
        best = _shortest(start, tolerance)
        start, trouble = _highest_below(patch, best.length)
    raise NotConverged("equilibria keep appearing on shorter patches")


def _system(patch: Patch, grid: Discretisation, length: float) -> PatchSystem:
    """The parameter is the logarithm of the length."""
    log = float(np.log(length))
    return PatchSystem(
        grid,
        lambda log: replace(patch, length=float(np.exp(log))),
        log - 40,
        log + 0.05,
        lambda _: 0.7,
    )


def _highest_below(patch: Patch, length: float) -> tuple[Point[PatchSystem] | None, str]:
    """The highest equilibrium on a slightly shorter patch, and any trouble in the search."""
    patch = replace(patch, length=length * (1 - 1e-3))
    eigenvalue = principal_eigenvalue(patch.kernel, patch.length, patch.velocity, 1e-3)[0]
    found, trouble = equilibria(patch, eigenvalue)
    if not found:
        return None, trouble
    top = max(found, key=lambda point: point.system.peak(point.u))
    system = _system(patch, top.system.grid, patch.length)
    return consistent(system, top.u[:-1], float(np.log(patch.length))), trouble


def _on_a_short_patch(patch: Patch, shape: Shape) -> Point[PatchSystem] | None:
    """Under overcompensation, a population that fails on a long patch may hold a short one."""
    length = patch.kernel.scale / shape.best_per_capita
    while not shape.monotone and length < 20 * patch.kernel.scale:
        length *= 1.25
        with suppress(NotConverged):
            if start := _highest_below(patch, length)[0]:
                return start
    return None


def _on_a_long_patch(patch: Patch, shape: Shape) -> Point[PatchSystem]:
    length = patch.kernel.scale / shape.best_per_capita
    while length < 3000 * patch.kernel.scale:
        length *= 2
        trial = replace(patch, length=length)
        cells = rough_cells(trial)
        density = settled(cells, trial, shape.threshold or 1e-6 * shape.capacity, 400)
        if density is not None:
            grid, state = collocated(trial, patch.symmetric, cells.positions, density)
            try:
                start = consistent(_system(patch, grid, length), state, float(np.log(length)))
            except NotConverged:
                continue
            if start.system.peak(start.u) > density.max() / 2:
                return start
    raise NotConverged("no equilibrium was found on any patch")


def _shortest(start: Point[PatchSystem], tolerance: float) -> Critical:
    patch = start.system.patch_at(start.parameter)
    # Without a threshold the branch may end at zero density, whose length is known already.
    lowest = lowest_peak(patch, 1.0) if patch.growth.rate < 1 else 1e-6 * start.system.peak(start.u)
    path = trace(start.reversed(), lambda step: step.end.system.peak(step.end.u) < lowest)
    branches = branches_of(path.steps, 1e-8)
    turns = [a[-1].end if not b[0].start.border else b[0].start for a, b in pairwise(branches)]
    if not turns:
        raise NotConverged(path.trouble or "the branch has no fold")
    fold = located_turn(min(turns, key=lambda turn: turn.parameter), tolerance, 1.0)
    length = float(np.exp(fold.value))
    oscillates = any((m.real < -1).any() for m in fold.point.system.multipliers(fold.point.u))
    doubt = "the equilibrium at this length is unstable, and the population may crash" * oscillates
    return Critical(length, length * fold.value_error, fold.peak, fold.peak_error, doubt)
