"""The simulated front of one species."""

from __future__ import annotations

from functools import partial

import numpy as np

from ecosweep.analyses.fronts.simulated import Trial
from ecosweep.analyses.fronts.wave_guess import front_width
from ecosweep.analyses.fronts.window import Frame, Window, first_frame
from ecosweep.analyses.grid_step import first_offspring, offspring, with_placed_jumps
from ecosweep.analyses.initial import Initial
from ecosweep.analyses.linear_speed import LinearSpeed
from ecosweep.models.growth import Growth
from ecosweep.models.growth_shape import Shape, shape_of
from ecosweep.numerics.kernel import Kernel


def trial_of(
    shape: Shape, kernel: Kernel, linear: LinearSpeed | None, initial: Initial, level: float
) -> Trial:
    growth = shape.growth
    n = np.linspace(0, shape.ceiling, 400)[1:]
    steepness = float(np.nanmax(np.abs(growth.slope(n))))
    width = front_width(growth, kernel, shape.capacity)
    return Trial(
        first_frame([kernel], width, steepness, linear),
        partial(_Window, growth, kernel, initial, level),
        growth.rate,
        kernel,
        linear,
        doomed=shape.threshold * (1 - 1e-9) or 1e-12 * level * (growth.rate <= 1),
        far_reaching=kernel.fat_tailed or (shape.sparse_rate > 1 and not linear),
        rough=kernel.fat_tailed or bool(len(kernel.atoms)),
    )


class _Window(Window):
    def __init__(
        self, growth: Growth, kernel: Kernel, initial: Initial, level: float, frame: Frame
    ) -> None:
        super().__init__(frame, level, initial.samples, initial.function(initial.samples))
        self.growth = growth
        self._quiet = shape_of(growth).sparse_rate < 0.99
        self.stencil = self._stencil(kernel, self._quiet)
        self.density = initial.function(self.x)
        self._start = None if frame.exact else first_offspring(growth, initial, self.x)

    @property
    def work(self) -> float:
        taps = len(self.stencil.weights)
        return 6e-5 + self.size * (2e-8 + 2e-10 * (min(taps, 200) if self._quiet else taps))

    def _step(self) -> None:
        stencil = self.stencil
        local = grown = offspring(self.growth, self.density)
        if self._start is not None:
            grown, self._start = self._start, None
        elif not self.frame.exact:
            grown = with_placed_jumps(self.growth, self.density, grown)
        padded = self._continued(grown, stencil.last, -stencil.first)
        density = stencil.spread(padded, noise_decays=self._quiet) + stencil.staying * local
        if not self.frame.decay:
            density += stencil.beyond[1] * grown[: self._behind // 2].mean()
        self.density = density

    def _shift(self, nodes: int) -> None:
        self.density = self._continued(self.density, -nodes, nodes)
