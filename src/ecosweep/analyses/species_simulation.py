"""The densities of several species or stages over space and time.

The front and the outcome are those of the newcomers together: the invader with its stages, or
else whatever species start absent far to the right.
"""

from __future__ import annotations

import numpy as np

from ecosweep.analyses.contract import SIMULATION_TOLERANCE, Problem, Result
from ecosweep.analyses.equilibria import reached
from ecosweep.analyses.history.outcome import seen_outcome
from ecosweep.analyses.history.positions import positions, sampled
from ecosweep.analyses.history.refinement import History, converged
from ecosweep.analyses.history.report import front_errors
from ecosweep.analyses.history.settled import newcomers, settled
from ecosweep.analyses.history.several_species import SeveralSpecies, uniform_orbit
from ecosweep.analyses.history.start import NOBODY, Start
from ecosweep.analyses.initial import Initial, block, typed_initial
from ecosweep.analyses.offers.species_simulation import SpeciesSimulateOptions
from ecosweep.arrays import Array
from ecosweep.models.species import Community
from ecosweep.models.species_map import SpeciesMap


def solve(problem: Problem[SpeciesSimulateOptions]) -> Result:
    model, options = problem.model(), problem.options
    times, tolerance = np.arange(options.duration + 1.0), options.tolerance or SIMULATION_TOLERANCE
    capacities = settled(model.growth)[1]
    usual = np.where(capacities, capacities, 1.0)
    start, followed = _start(problem, model, usual)
    dynamics = SeveralSpecies(model, start, options.duration)
    level = problem.level() or float(usual[followed].sum()) / 2
    history = converged(dynamics, start, times, tolerance)
    x = positions(dynamics, history.fine, np.minimum(history.heights, 5 * usual), tolerance)
    density, errors = sampled(history, x)
    rough, front = (
        np.array([snapshot.part(followed).front(level) for snapshot in run])
        for run in (history.coarse, history.fine)
    )
    word, remark = _outcome(dynamics, history, capacities, followed)
    result = Result(reason=remark)
    result.values = {
        "time": times,
        "x": x,
        "density": density[:, 0],
        "density_error": errors,
        "front": front,
        "front_error": front_errors(front, rough, 1e-3 * tolerance * dynamics.scales[1]),
        "front_level": level,
        "outcome": word,
        "species_outcome": [
            _outcome(dynamics, history, capacities, np.array([species]))[0]
            for species in range(len(usual))
        ],
    }
    for name, error, height in zip(
        model.growth.names, history.errors.max(axis=0), history.heights, strict=True
    ):
        result.require(f"the density of {name}", error, tolerance * height)
    return result


def _start(
    problem: Problem[SpeciesSimulateOptions], model: Community, usual: Array
) -> tuple[Start, Array]:
    """The starting densities, and the species whose front is followed."""
    names, invader = model.growth.names, problem.options.invader
    common = typed_initial(problem)
    typed = [typed_initial(problem, key=f"initial.{name}") for name in names]
    scales = [kernel.scale for kernel in model.kernels if not kernel.motionless]
    reach = model.length / 2 if model.length < np.inf else 5 * max(scales, default=1.0)
    blocks = [common or block(height, -reach, reach) for height in usual]
    if invader is None:
        parts = [each or NOBODY for each in typed] if any(typed) else blocks
        start = Start([parts])
        ahead = np.zeros(len(names)) if model.length < np.inf else start.ends[0, :, 1]
        return start, newcomers(ahead)
    lineage = reached(SpeciesMap(model.growth), np.array(names) == invader)
    residents = settled(model.growth, [names.index(invader)])[0]
    lineage &= residents == 0
    defaults: list[Initial] = [block(density, -np.inf, np.inf) for density in residents]
    if not any(typed[species] for species in np.flatnonzero(lineage)):
        defaults[names.index(invader)] = blocks[names.index(invader)]
    parts = [each or default for each, default in zip(typed, defaults, strict=True)]
    return Start([parts]), np.flatnonzero(lineage)


def _outcome(
    dynamics: SeveralSpecies, history: History, capacities: Array, species: Array
) -> tuple[str, str]:
    unbounded = False
    if not capacities[species].any():
        peaks = history.fine[-1].density[0].max(axis=1)
        totals = uniform_orbit(dynamics.growth, peaks, 200)[:, species].sum(axis=1)
        unbounded = not totals[-20:].max() <= 1.001 * totals[:-20].max()
    return seen_outcome(
        [snapshot.part(species) for snapshot in history.fine],
        capacities[species].sum() or np.inf,
        bounded=dynamics.bounded,
        unbounded=unbounded,
        monotone=False,
    )
