"""Simulate a front in a window that moves with it.

Behind the window the population is mirrored. Ahead of it the density continues as an exponential
at a given rate. At the linear front's rate that settles the speed quickly, above the linear speed
exactly if the front is pushed, where an open domain would lag by 3/(2 s t) for ever.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ecosweep.analyses.grid_step import first_offspring, offspring, with_placed_jumps
from ecosweep.analyses.initial import Initial
from ecosweep.arrays import Array
from ecosweep.models.growth import Growth
from ecosweep.models.growth_shape import shape_of
from ecosweep.numerics.kernel import Kernel
from ecosweep.numerics.stencil import stencil_of


@dataclass(frozen=True)
class Frame:
    """The grid: its spacing, and its lengths behind and ahead of the front.

    On an ``exact`` grid every displacement is a whole number of nodes.
    """

    spacing: float
    behind: float
    ahead: float
    decay: float
    exact: bool


class Window:
    """``fronts`` holds the front's position in each generation, NaN while it is below the level."""

    def __init__(
        self, growth: Growth, kernel: Kernel, frame: Frame, initial: Initial, level: float
    ) -> None:
        self.growth, self.frame, self.level = growth, frame, level
        self.fronts: list[float] = []
        self.extinct = False
        h = frame.spacing
        # A thin tail must be followed further than the window where the leading edge weights it.
        span = (frame.behind + frame.ahead) * (1 if kernel.fat_tailed else 4)
        neglected = 1e-9 if frame.decay or self._quiet else 1e-30
        self.stencil = stencil_of(kernel, h, span, (0.0, frame.decay), neglected)
        x = initial.samples
        start = initial.function(x)
        tip = x[np.flatnonzero(start >= min(level, start.max() / 2))[-1]]
        self._behind = int(frame.behind / h)
        self._origin = round(tip / h) - self._behind
        size = self._behind + int(frame.ahead / h)
        self.density = initial.function(h * (self._origin + np.arange(size)))
        self._start = None if frame.exact else first_offspring(growth, initial, self.x)

    @property
    def x(self) -> Array:
        return self.frame.spacing * (self._origin + np.arange(len(self.density)))

    @property
    def work(self) -> float:
        """Roughly the seconds that a generation takes."""
        taps = len(self.stencil.weights)
        return 6e-5 + len(self.density) * (2e-8 + 2e-10 * (min(taps, 200) if self._quiet else taps))

    @property
    def _quiet(self) -> bool:
        return shape_of(self.growth).sparse_rate < 0.99

    def _continued(self, values: Array, before: int, after: int) -> Array:
        """Values with more nodes on each side, or fewer where a count is negative."""
        distance = self.frame.spacing * np.arange(1, after + 1)
        ahead = values[-1] * np.exp(-self.frame.decay * distance) * bool(self.frame.decay)
        behind = values[1 : max(before, 0) + 1][::-1]
        behind = np.append(np.full(max(before, 0) - len(behind), values.mean()), behind)
        whole = np.concatenate([behind, values, ahead])
        return whole[max(-before, 0) : len(whole) + min(after, 0)]

    def advance(self, generations: int, doomed_below: float) -> None:
        stencil = self.stencil
        for _ in range(generations):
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
            if density.max() <= doomed_below:
                self.extinct = True
                return
            self._follow()

    def _follow(self) -> None:
        density = self.density
        level = self.level if density.max() > self.level else density.max() / 2
        last = min(int(np.flatnonzero(density >= level)[-1]), len(density) - 2)
        drop = density[last] - density[last + 1]
        place = self._origin + last + ((density[last] - level) / drop if drop > 0 else 0.0)
        self.fronts.append(self.frame.spacing * place if level == self.level else np.nan)
        # A front that loses its foremost hump falls back at once, and the window follows gently.
        shift = max(last - self._behind, -self._behind // 4)
        if shift:
            self.density = self._continued(density, -shift, shift)
            self._origin += shift
