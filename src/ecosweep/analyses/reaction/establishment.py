"""Which carrying capacity a given start ends up at.

Solutions keep their order. So a start reaches at least the capacity of its far plateau, and at most
that of its peak. In between it is simulated, until its peak has fallen below the threshold of a
capacity, or until it covers a standing hump, which is then sure to spread.
"""

from __future__ import annotations

import math

import numpy as np

from ecosweep.analyses.initial import Initial
from ecosweep.analyses.reaction.humps import hump_length
from ecosweep.analyses.reaction.phase_plane import PhasePlane
from ecosweep.analyses.reaction.run import Run, Scales
from ecosweep.arrays import Array
from ecosweep.errors import NotConverged
from ecosweep.models.reaction_diffusion import ReactionDiffusion

_WORK = 2e7
_SHARES = np.append(np.arange(1, 8) / 8, 1 - 0.25 ** np.arange(2, 9))


def capacities_reached(
    model: ReactionDiffusion, plane: PhasePlane, initial: Initial
) -> tuple[int, bool]:
    """How many of the capacities lie at or below the final state, and whether that is certain."""
    shape, scales = plane.shape, Scales(model, plane.shape, initial)
    if not scales.peak:
        return 0, True
    sure = max(shape.settles_to(initial.ends[0]), int(_hair_trigger(plane)))
    if sure == shape.settles_to(scales.peak):
        return sure, True
    x = initial.samples
    fate = _Fate(model, plane, sure)
    if fate.settled(x, initial.function(x)):
        return fate.sure, True
    if initial.decay == 0 and shape.threshold:
        # The tail is too low to grow, and too long for a grid.
        cut = 1e-3 * shape.threshold
        low, high = initial.extent(cut)
        whole, marks = initial.function, initial.marks
        initial = Initial(lambda x: whole(np.maximum(x, low)) * (x <= high), marks)
        scales = Scales(model, shape, initial)
    verdicts: list[int] = []
    for refinement in range(1, 6):
        verdict = _Fate(model, plane, sure).simulated(scales, refinement)
        if verdict is None:
            break
        verdicts.append(verdict)
        if verdicts[-3:] == [verdict] * 3:
            return verdict, True
    if verdicts:
        return verdicts[-1], verdicts[-2:] == verdicts[-1:] * 2
    return shape.settles_to(scales.peak), False


def _hair_trigger(plane: PhasePlane) -> bool:
    """Whether any population at all takes hold: f starts as n^p with p at most 3 (Fujita)."""
    if plane.shape.threshold:
        return False
    n = 1e-5 * plane.shape.onset
    return plane.shape.sparse_rate > 0 or bool(n * plane.growth.slope(n) < 3.001 * plane.growth(n))


class _Fate:
    """``sure`` counts the capacities that are known to be reached."""

    def __init__(self, model: ReactionDiffusion, plane: PhasePlane, sure: int) -> None:
        self._plane, self._unit, self.sure = plane, math.sqrt(model.diffusion), sure
        self._humps = self._standing()

    def _standing(self) -> dict[int, list[tuple[float, float]]]:
        """Heights and lengths of humps on the state that is sure, for each capacity that has any.

        A capacity without one cannot be held by a population of finite extent.
        """
        shape = self._plane.shape
        base = float(shape.capacities[self.sure - 1]) if self.sure else 0.0
        humps = {}
        for number in range(self.sure, len(shape.capacities)):
            low, high = shape.thresholds[number], shape.capacities[number]
            peaks = (low + (high - low) * _SHARES).tolist()
            lengths = [self._unit * hump_length(self._plane, peak, 0.0, 0, base) for peak in peaks]
            if min(lengths) < np.inf:
                humps[number + 1] = list(zip(peaks, lengths, strict=True))
        return humps

    def settled(self, x: Array, density: Array) -> bool:
        possible = self._plane.shape.settles_to(float(density.max()))
        for count in sorted(self._humps, reverse=True):
            if any(_widest(x, density >= peak) > length for peak, length in self._humps[count]):
                self.sure = count
                self._humps = self._standing()
                break
        return not any(count <= possible for count in self._humps)

    def simulated(self, scales: Scales, refinement: int) -> int | None:
        """None if it is still open when the work is spent."""
        interval = 2 / scales.rate(0.0)
        try:
            run = Run(scales, interval, 50 * interval, refinement, 1e-6)
            while run.work < _WORK and not run.exploded:
                run.advance(1.1 * run.time + interval)
                if self.settled(run.x, run.density):
                    return self.sure
        except NotConverged:
            pass
        return None


def _widest(x: Array, inside: Array) -> float:
    """The length of the longest stretch that is ``inside``."""
    ends = np.flatnonzero(np.diff(inside, prepend=False, append=False))
    return float((x[ends[1::2] - 1] - x[ends[::2]]).max(initial=0.0))
