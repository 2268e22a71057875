"""Simulate on a uniform grid that grows with the population."""

from __future__ import annotations

import numpy as np

from ecosweep.analyses.grid_step import first_offspring, offspring, with_placed_jumps
from ecosweep.analyses.history.snapshot import Snapshot, negligible
from ecosweep.analyses.initial import Initial
from ecosweep.analyses.linear_speed import linear_speed
from ecosweep.arrays import Array
from ecosweep.errors import NotConverged
from ecosweep.models.growth_shape import shape_of
from ecosweep.models.integrodifference import Integrodifference
from ecosweep.numerics.stencil import Stencil, hat_share_above, stencil_of

_MOST_VALUES = 3e7
_MOST_PRODUCTS = 1e11


class GridRun:
    """Densities below ``accuracy`` times ``height``, after all later growth, may be dropped."""

    def __init__(
        self,
        model: Integrodifference,
        initial: Initial,
        duration: int,
        spacing: float,
        accuracy: float,
    ) -> None:
        self.model, self.initial, self.duration = model, initial, duration
        self.spacing, self.accuracy = spacing, accuracy
        self.height = float(initial.function(initial.samples).max()) or 1.0
        self.rate = shape_of(model.growth).sparse_rate
        self.bounded = model.length < np.inf
        self._values = self._products = 0.0

    def _floor(self, generation: int) -> float:
        return negligible(self.accuracy, self.height, self.rate, self.duration - generation)

    def _habitat(self, generation: int) -> tuple[float, float]:
        centre = self.model.velocity * generation
        return centre - self.model.length / 2, centre + self.model.length / 2

    def _first_nodes(self) -> Array:
        kernel = self.model.kernel
        if self.bounded:
            margin = min(kernel.reach(1e-3), 6 * kernel.scale)
            ends = np.array([self._habitat(0), self._habitat(self.duration)])
            low, high = ends.min() - margin, ends.max() + margin
        else:
            low, high = self.initial.extent(self._floor(0))
        self._charge((high - low) / self.spacing, 0)
        return np.arange(
            int(np.floor(low / self.spacing)) - 2, int(np.ceil(high / self.spacing)) + 3
        )

    def _stencil(self, nodes: Array) -> Stencil:
        kernel, rate = self.model.kernel, self.rate
        if self.bounded:
            return stencil_of(kernel, self.spacing, self.spacing * len(nodes), (0, 0), 1e-14)
        decays = [linear_speed(rate, k).decay if rate > 1 else 0 for k in (kernel.mirrored, kernel)]
        left, right = (min(decay, 20 / kernel.scale) for decay in decays)
        return stencil_of(kernel, self.spacing, 1e5 * self.spacing, (left, right), 1e-14)

    def _charge(self, values: float, products: float) -> None:
        self._values += values
        self._products += products
        if self._values > _MOST_VALUES or self._products > _MOST_PRODUCTS:
            raise NotConverged("the simulation needs too large a grid; try a shorter duration")

    def snapshots(self) -> list[Snapshot]:
        nodes = self._first_nodes()
        stencil, h = self._stencil(nodes), self.spacing
        density = self.initial.function(h * nodes)
        if not self.bounded:
            density[[0, -1]] = self.initial.ends
        snapshots = [Snapshot(h * nodes, density, self.initial.function)]
        quiet = self.rate < 0.99 and self.model.growth.at_zero == 0
        for generation in range(self.duration):
            local, grown = self._offspring(h * nodes, density, generation)
            before, after = (0, 0) if self.bounded else (-stencil.first, stencil.last)
            padded = np.pad(grown, (before + stencil.last, after - stencil.first), "edge")
            self._charge(len(padded), len(padded) * len(stencil.weights) * (not quiet))
            density = stencil.spread(padded, noise_decays=quiet)
            density += stencil.staying * np.pad(local, (before, after), "edge")
            nodes = np.arange(nodes[0] - before, nodes[-1] + after + 1)
            if not self.bounded:
                density[[0, -1]] = local[[0, -1]]
                kept = _between_ends(density, self._floor(generation + 1), quiet)
                nodes, density = nodes[kept], density[kept]
                density[[0, -1]] = local[[0, -1]]
            snapshots.append(Snapshot(h * nodes, density))
        return snapshots

    def _offspring(self, x: Array, density: Array, generation: int) -> tuple[Array, Array]:
        """At each node itself, and shared between the nodes for dispersal."""
        growth, (low, high) = self.model.growth, self._habitat(generation)
        grown = offspring(growth, density)
        local = grown * ((x >= low) & (x <= high))
        if self.model.kernel.density is None:
            return local, local
        if generation == 0:
            shared = first_offspring(growth, self.initial, x, (low, high))
            shared[[0, -1]] = local[[0, -1]]
            return local, shared
        grown = with_placed_jumps(growth, density, grown)
        inside = hat_share_above((x - low) / self.spacing) - hat_share_above(
            (x - high) / self.spacing
        )
        return local, grown * inside


def _between_ends(density: Array, floor: float, noisy: bool) -> slice:
    """The nodes that differ from the far values, and one more on each side to hold those."""
    floor = max(floor, 1e-14 * density.max() * noisy)
    left, right = (np.abs(density - end) > max(floor, 1e-11 * end) for end in density[[0, -1]])
    if not left.any() or not right.any():
        return slice(len(density) // 2 - 1, len(density) // 2 + 2)
    return slice(left.argmax() - 1, len(density) - right[::-1].argmax() + 1)
