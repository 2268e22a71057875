"""The simulated front of an invader among residents."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ecosweep.analyses.community.edge import LifeCycle
from ecosweep.analyses.community.growth import dynamics_of, with_placed_jumps
from ecosweep.analyses.community.states import TRACE
from ecosweep.analyses.fronts.simulated import Trial
from ecosweep.analyses.fronts.window import Frame, Window, first_frame
from ecosweep.analyses.history.several_species import SeveralSpecies
from ecosweep.analyses.linear_speed import LinearSpeed, Spread
from ecosweep.arrays import Array
from ecosweep.errors import NotConverged
from ecosweep.models.species import Community


@dataclass(frozen=True, eq=False)
class Contest:
    """An invasion to the right, into the state ``ahead``, by a population in the state ``behind``.

    ``leader`` is the life cycle that sets the ``linear`` speed, if any grows when it is sparse.
    """

    model: Community
    invaders: Array
    ahead: Array
    behind: Array
    leader: LifeCycle | None
    linear: LinearSpeed | None

    @property
    def spread(self) -> Spread:
        return self.leader or max(self.model.moving, key=lambda kernel: kernel.scale)

    @property
    def rate(self) -> float:
        return self.leader.rate if self.leader else 0.0

    @cached_property
    def sizes(self) -> Array:
        """A typical density of each species."""
        sizes = np.maximum(self.ahead, self.behind)
        return np.where(sizes > 0, sizes, sizes.max())

    @cached_property
    def dynamics(self) -> SeveralSpecies:
        return dynamics_of(self.model, self.behind)

    @cached_property
    def _between(self) -> Array:
        line = np.multiply.outer(self.behind - self.ahead, np.linspace(0.005, 0.995, 100))
        return np.maximum(self.ahead[:, None] + line, TRACE)

    @property
    def active(self) -> Array:
        """Which terms give any offspring on the way from one state to the other."""
        return self.model.growth.terms(self._between).max(axis=1) > 0

    @cached_property
    def width(self) -> float:
        """Slow growth leaves dispersal many generations to widen the front."""
        change = np.abs(self.model.growth(self._between) - self._between).max(axis=1) / self.sizes
        intensity = np.clip(4 * change[self.invaders].max(), 1e-4, 1.0)
        return float(self.spread.scale / np.sqrt(intensity))

    def trial(self, start: Callable[[Array], Array], samples: Array, level: float) -> Trial:
        """From the densities ``start(x)``, whose features show at the ``samples``."""
        slopes = self.model.growth.jacobian(self._between) * self.sizes[:, None]
        steepness = float(np.nanmax(np.abs(slopes) / self.sizes[:, None, None]))
        fat = any(kernel.fat_tailed for kernel in self.model.moving)
        return Trial(
            first_frame(self.model.moving, self.width, steepness, self.linear),
            partial(CommunityWindow, self, start, samples, level),
            self.rate,
            self.spread,
            self.linear,
            doomed=0.0 if self.linear else 1e-9 * level,
            far_reaching=fat,
            rough=fat or any(len(kernel.atoms) for kernel in self.model.kernels),
        )


class CommunityWindow(Window):
    """``densities`` runs over species and position. The invaders' sum marks the front."""

    def __init__(
        self,
        contest: Contest,
        start: Callable[[Array], Array],
        samples: Array,
        level: float,
        frame: Frame,
    ) -> None:
        super().__init__(frame, level, samples, start(samples)[contest.invaders].sum(axis=0))
        self.contest, self.dynamics = contest, contest.dynamics
        self.stencils = [self._stencil(k, not contest.linear) for k in self.dynamics.kernels]
        self._resting = self.dynamics.flows(contest.ahead[None, :, None])[0, :, 0]
        self._hold(start(self.x))
        self._absurd = 1e6 * max(self.densities.max(), contest.sizes.max())

    @property
    def work(self) -> float:
        taps = sum(
            min(len(stencil.weights), 300 if resting else np.inf)
            for stencil, resting in zip(self.stencils, self._resting, strict=True)
        )
        return len(self.stencils) * (3e-5 + 1e-8 * self.size) + 2e-10 * self.size * taps

    @property
    def departed(self) -> Array:
        """Which residents have left ground that the front has yet to reach."""
        tip = np.flatnonzero(self.density > 1e-3 * self.level).max(initial=0)
        return self.densities[:, tip:].min(axis=1) < 1e-3 * self.contest.ahead

    def _hold(self, densities: Array) -> None:
        self.densities, self.density = densities, densities[self.contest.invaders].sum(axis=0)

    def _step(self) -> None:
        frame, dynamics = self.frame, self.dynamics
        local = dynamics.flows(self.densities[None])[0]
        grown = local if frame.exact else with_placed_jumps(dynamics, self.densities, local)
        densities = np.zeros_like(self.densities)
        for term, (owner, stencil) in enumerate(zip(dynamics.owners, self.stencils, strict=True)):
            densities[owner] += stencil.staying * local[term]
            if stencil.staying == 1:
                continue
            resting = self._resting[term]
            padded = self._continued(grown[term] - resting, stencil.last, -stencil.first)
            # Round-off does no harm to residents, so theirs may go through an FFT.
            densities[owner] += stencil.spread(padded + resting, noise_decays=resting > 0)
            densities[owner] += sum(stencil.beyond) * resting
            # What the stencil cuts off may be round-off, which must not seed an edge that grows.
            if resting or not self.contest.linear:
                densities[owner] += stencil.beyond[1] * (grown[term, :8].mean() - resting)
        if densities.max() > self._absurd:
            raise NotConverged("the density grows without bound")
        self._hold(np.maximum(densities, 0.0))

    def _shift(self, nodes: int) -> None:
        pairs = zip(self.densities, self.contest.ahead, strict=True)
        self._hold(
            np.array([self._continued(row - far, -nodes, nodes) + far for row, far in pairs])
        )
