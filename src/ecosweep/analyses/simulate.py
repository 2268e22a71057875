"""The density over space and time, from a starting profile.

The model is run on ever finer discretisations until two agree, and their difference is the error.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ecosweep.analyses.contract import SIMULATION_TOLERANCE, Problem, Result
from ecosweep.analyses.history.on_grid import GridRun
from ecosweep.analyses.history.on_panels import MOST_PANELS, panel_snapshots
from ecosweep.analyses.history.outcome import outcome
from ecosweep.analyses.history.snapshot import Snapshot
from ecosweep.analyses.initial import Initial, block, typed_initial
from ecosweep.analyses.options import SimulateOptions
from ecosweep.arrays import Array
from ecosweep.errors import InvalidModel, NotConverged
from ecosweep.models.growth_shape import shape_of
from ecosweep.models.integrodifference import Integrodifference
from ecosweep.numerics.stencil import lattice_spacing

_MOST_POSITIONS = 2048
_MOST_VALUES = 1_000_000


def solve(problem: Problem[SimulateOptions]) -> Result:
    model, duration = problem.model(), problem.options.duration
    shape, bounded = shape_of(model.growth), model.length < np.inf
    if model.growth.at_zero > 0 and not bounded:
        raise InvalidModel("growth is positive at zero density, so the model needs a habitat")
    capacities = shape.capacities if len(shape.capacities) else np.ones(1)
    reach = model.length / 2 if bounded else 5 * model.kernel.scale
    initial = typed_initial(problem) or block(float(capacities[-1]), -reach, reach)
    level = problem.level() or float(capacities[0]) / 2
    tolerance = problem.options.tolerance or SIMULATION_TOLERANCE
    coarse, fine, errors = _converged(_runs(model, initial, duration, tolerance), tolerance)
    height = max(snapshot.density.max() for snapshot in fine)
    x = _positions(model, fine, min(height, 10 * level), tolerance)
    density = np.array([snapshot(x) for snapshot in fine])
    fronts, rough_fronts = (np.array([s.front(level) for s in run]) for run in (fine, coarse))
    between = [_between_samples(*pair, x) for pair in zip(fine, density, strict=True)]
    word, remark = outcome(fine, shape, bounded=bounded)
    # Two runs can agree by chance in one generation, so each also answers for those before it.
    moved = np.abs(fronts - rough_fronts) + 1e-3 * tolerance * model.kernel.scale
    result = Result(
        {
            "time": np.arange(duration + 1.0),
            "x": x,
            "density": density,
            "density_error": errors + between,
            "front": fronts,
            "front_error": np.where(np.isnan(fronts), np.nan, np.fmax.accumulate(moved)),
            "front_level": level,
            "outcome": word,
        },
        reason=remark,
    )
    result.require("the density", errors.max(), tolerance * height)
    return result


def _between_samples(snapshot: Snapshot, reported: Array, x: Array) -> float:
    """The error of drawing straight lines between the reported densities."""
    own = snapshot.x[(snapshot.x >= x[0]) & (snapshot.x <= x[-1])]
    if snapshot.exact:
        own = (own[:-1] + np.multiply.outer(np.arange(8) / 8, np.diff(own))).ravel()
    unseen = 0.0 if snapshot.exact else np.abs(np.diff(snapshot.density, 2)).max(initial=0) / 4
    return float(1.1 * np.abs(snapshot(own) - np.interp(own, x, reported)).max(initial=0) + unseen)


def _runs(
    model: Integrodifference, initial: Initial, duration: int, tolerance: float
) -> Iterator[list[Snapshot]]:
    kernel, bounded = model.kernel, model.length < np.inf
    shallow = (
        not bounded and model.growth.rate > 1 and np.ptp(initial.extent(1e-30)) > 1e5 * kernel.scale
    )
    if kernel.density and not bounded and (kernel.fat_tailed or shallow):
        for degree, share in ((8, 1.0), (10, 0.05), (12, 1e-3)):
            run = panel_snapshots(model, initial, duration, degree, share * tolerance)
            yield run
            if degree > 8 and len(run[-1].x) >= MOST_PANELS * degree:
                break
        return
    # Powers of two, so that the points of a study share their positions.
    unit = lattice_spacing(kernel) or 1.0
    widest = min(kernel.scale / 6, model.length / 16 or np.inf)
    spacing = unit * 2.0 ** min(np.floor(np.log2(widest / unit)), np.inf if kernel.density else 0)
    for halvings in range(8):
        accuracy = min(1e-2 * tolerance, 1e-5) / 30**halvings
        yield GridRun(model, initial, duration, spacing / 2**halvings, accuracy).snapshots()


def _converged(
    runs: Iterator[list[Snapshot]], tolerance: float
) -> tuple[list[Snapshot], list[Snapshot], Array]:
    """The last two runs, and their largest difference in each generation."""
    coarse, fine = next(runs), next(runs)
    previous, stalls = np.inf, 0
    while True:
        errors = np.array(
            [np.abs(b(a.x) - a(a.x)).max() for a, b in zip(coarse, fine, strict=True)]
        )
        height = max(snapshot.density.max() for snapshot in fine)
        # A kernel that jumps converges at first order, where the difference only equals the error.
        errors = 1.25 * errors + 1e-2 * tolerance * height
        # Chaos keeps the runs apart however fine they are.
        stalls += errors.max() > max(0.8 * previous, 0.1 * height)
        if errors.max() <= tolerance * height or stalls == 3:
            return coarse, fine, errors
        try:
            coarse, fine, previous = fine, next(runs), errors.max()
        except (StopIteration, NotConverged):
            return coarse, fine, errors


def _positions(
    model: Integrodifference, snapshots: list[Snapshot], height: float, tolerance: float
) -> Array:
    """Where the density is reported: evenly, or ever sparser outwards for a runaway front."""
    floor = height * (1e-2 if model.kernel.fat_tailed else tolerance / 10)
    extents = np.array([snapshot.extent(floor) for snapshot in snapshots])
    low, high = (
        min(extents[:, 0].min(), -model.kernel.scale),
        max(extents[:, 1].max(), model.kernel.scale),
    )
    if model.length < np.inf:
        low, high = snapshots[0].x[[0, -1]]
    most = min(_MOST_POSITIONS, max(_MOST_VALUES // len(snapshots), 256))
    on_panels = snapshots[-1].exact is not None
    spacing = (
        2.0 ** np.floor(np.log2(model.kernel.scale / 8))
        if on_panels
        else np.diff(snapshots[0].x[:2])[0]
    )
    if on_panels and high - low > 4 * most * spacing:
        octaves = int(np.log2(max(-low, high) / spacing)) + 1
        each = 2 ** int(np.clip(np.log2(most / octaves), 3, 7))
        x = np.unique(
            np.multiply.outer(spacing * 2.0 ** np.arange(octaves), np.arange(-each, each + 1))
        )
        return x[max(np.searchsorted(x, low) - 1, 0) : np.searchsorted(x, high) + 1]
    spacing *= 2.0 ** max(np.ceil(np.log2((high - low) / spacing / most)), 0)
    return spacing * np.arange(np.floor(low / spacing), np.ceil(high / spacing) + 1)
