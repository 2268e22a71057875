"""Simulate a front in a window that moves with it.

Behind the window the population is mirrored. Ahead of it the density continues as an exponential
at a given rate. At the linear front's rate that settles the speed quickly, above the linear speed
exactly if the front is pushed, where an open domain would lag by 3/(2 s t) for ever.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecosweep.analyses.linear_speed import LinearSpeed
from ecosweep.arrays import Array
from ecosweep.numerics.kernel import Kernel
from ecosweep.numerics.lattice import common_lattice
from ecosweep.numerics.stencil import Stencil, stencil_of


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


def first_frame(
    kernels: Sequence[Kernel], width: float, steepness: float, linear: LinearSpeed | None
) -> Frame:
    """For a front of about this ``width``, under growth whose slope is up to ``steepness``."""
    reach = max(min(k.reach(1e-4), 15 * k.scale if k.fat_tailed else np.inf) for k in kernels)
    behind, ahead = 20 * width + 2 * reach, 10 * width + 2 * reach
    decay = linear.decay if linear and linear.decay < np.inf else 0.0
    if linear and decay:
        ahead = 16 / decay + 2 * abs(linear.speed)
    lattice = common_lattice(kernels)
    if lattice and lattice > (behind + ahead) / 4000:
        return Frame(lattice, behind + 4 * lattice, ahead + 4 * lattice, decay, True)
    finest = min(kernel.scale for kernel in kernels) / 6 / np.clip(steepness / 5, 1, 3)
    return Frame(max(finest, (behind + ahead) / 2000), behind, ahead, decay, False)


class Window:
    """``density`` is the one that marks the front, and starts as ``start`` at the positions ``x``.

    ``fronts`` holds the front's position in each generation, NaN while it is below the level.
    """

    density: Array

    def __init__(self, frame: Frame, level: float, x: Array, start: Array) -> None:
        self.frame, self.level = frame, level
        self.fronts: list[float] = []
        self.extinct = False
        tip = x[np.flatnonzero(start >= min(level, start.max() / 2))[-1]]
        self._behind = int(frame.behind / frame.spacing)
        self._origin = round(tip / frame.spacing) - self._behind
        self.size = self._behind + int(frame.ahead / frame.spacing)

    @property
    def x(self) -> Array:
        return self.frame.spacing * (self._origin + np.arange(self.size))

    @property
    def work(self) -> float:
        """Roughly the seconds that a generation takes."""
        raise NotImplementedError

    def _step(self) -> None:
        raise NotImplementedError

    def _shift(self, nodes: int) -> None:
        raise NotImplementedError

    def _stencil(self, kernel: Kernel, quiet: bool) -> Stencil:
        """A model is ``quiet`` if sparse populations die out."""
        frame = self.frame
        # A thin tail must be followed further than the window where the leading edge weights it.
        span = (frame.behind + frame.ahead) * (1 if kernel.fat_tailed else 4)
        neglected = 1e-9 if frame.decay or quiet else 1e-30
        return stencil_of(kernel, frame.spacing, span, (0.0, frame.decay), neglected)

    def _continued(self, values: Array, before: int, after: int) -> Array:
        """Values with more nodes on each side, or fewer where a count is negative."""
        distance = self.frame.spacing * np.arange(1, after + 1)
        ahead = values[-1] * np.exp(-self.frame.decay * distance) * bool(self.frame.decay)
        behind = values[1 : max(before, 0) + 1][::-1]
        behind = np.append(np.full(max(before, 0) - len(behind), values.mean()), behind)
        whole = np.concatenate([behind, values, ahead])
        return whole[max(-before, 0) : len(whole) + min(after, 0)]

    def advance(self, generations: int, doomed_below: float) -> None:
        for _ in range(generations):
            self._step()
            if self.density.max() <= doomed_below:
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
            self._shift(shift)
            self._origin += shift
