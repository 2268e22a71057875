"""The equation of a wave that travels to the right at speed c:

    n(x) = ∫ k(x + c - y) f(n(y)) dy,    n(-∞) = K,    n(+∞) = 0.

It is collocated on a finite mesh. Behind the mesh the density is K; ahead of it lies a *leading
edge*. Pinning one crossing of the profile at x = 0 frees one unknown, which sets the speed.

With f'(0) > 1 there is a wave for every speed from the spreading speed up, and the leading edge
selects the slowest. It is either a pure exponential steeper than the linear front's (pushed), or
(1 + a x) exp(-s* x) with a > 0 at the linear speed (pulled). One number θ covers both: s - s*
where it is positive, and -a where it is negative. So the regime is a result of the solve.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from ecosweep.analyses.linear_speed import LinearSpeed, speed_of_decay
from ecosweep.arrays import Array
from ecosweep.errors import NotConverged
from ecosweep.models.growth import Growth
from ecosweep.numerics.convolution import convolution_matrix
from ecosweep.numerics.kernel import Kernel
from ecosweep.numerics.layout import Layout
from ecosweep.numerics.panels import Mesh, roughness


class LeadingEdge(Protocol):
    """How the free unknown sets the speed, and the profile ahead of the mesh."""

    def speed(self, free: float) -> float: ...

    def decay(self, free: float) -> float:
        """Zero if there is nothing ahead."""

    def shape(self, free: float, distance: Array) -> Array: ...


@dataclass(frozen=True)
class FixedEdge:
    """The free unknown is the speed itself."""

    rate: float = 0.0

    def speed(self, free: float) -> float:
        return free

    def decay(self, free: float) -> float:
        return self.rate

    def shape(self, free: float, distance: Array) -> Array:
        return np.exp(-self.rate * distance)


@dataclass(frozen=True)
class SelectingEdge:
    """The free unknown is θ."""

    rate: float
    kernel: Kernel
    linear: LinearSpeed

    def speed(self, free: float) -> float:
        if free <= 0:
            return self.linear.speed
        if self.decay(free) >= self.kernel.tail().rate:
            raise NotConverged("the front would be steeper than the kernel's tail")
        return max(speed_of_decay(self.rate, self.kernel, self.decay(free)), self.linear.speed)

    def decay(self, free: float) -> float:
        return self.linear.decay + max(free, 0.0)

    def shape(self, free: float, distance: Array) -> Array:
        return (1 - min(free, 0.0) * distance) * np.exp(-self.decay(free) * distance)


@dataclass(frozen=True, eq=False)
class Wave:
    """A profile, which need not solve the equation yet.

    ``ends`` are those of the layout's segments. The profile equals ``levels`` at the inner ones,
    of which number ``pinned`` stays at zero. Errors count exp(``tilt`` x) times as much ahead.
    """

    growth: Growth
    kernel: Kernel
    behind: float
    edge: LeadingEdge
    tilt: float
    layout: Layout
    levels: Array
    pinned: int
    ends: Array
    density: Array
    free: float

    @cached_property
    def mesh(self) -> Mesh:
        return self.layout.mesh(self.ends)

    @cached_property
    def speed(self) -> float:
        return self.edge.speed(self.free)

    @cached_property
    def weights(self) -> Array:
        return np.exp(np.clip(self.tilt * self.mesh.nodes, 0, 200)) / self.behind

    @cached_property
    def grown(self) -> tuple[Array, Array]:
        return self.growth.on_pieces(self.density[self.mesh.index], self.layout.panel_pieces)

    @cached_property
    def _matrix(self) -> Array:
        return convolution_matrix(self.kernel, self.mesh, self.mesh.nodes + self.speed)

    @cached_property
    def _ahead(self) -> tuple[Array, Array]:
        """Distances ahead of the mesh, and the matrix from growth there to the nodes."""
        decay = self.edge.decay(self.free)
        if not decay:
            return np.empty(0), np.empty((self.mesh.size, 0))
        near = np.arange(0, min(max(decay * self.speed, 0), 60) + 7, 2.0)
        ahead = Mesh(np.append(near, near[-1] + [4, 12, 30]) / decay, self.layout.degree)
        targets = self.mesh.nodes + (self.speed - self.ends[-1])
        return ahead.nodes, ahead.joined(convolution_matrix(self.kernel, ahead, targets))

    def _from_ahead(self, free: float) -> Array:
        distances, matrix = self._ahead
        return matrix @ (self.growth.rate * self.edge.shape(free, distances))

    @cached_property
    def _image(self) -> Array:
        within = self._matrix.reshape(self.mesh.size, -1) @ self.grown[0].ravel()
        behind = self.kernel.mass_above(self.mesh.nodes + (self.speed - self.ends[0]))
        return within + self.behind * behind + self.density[-1] * self._from_ahead(self.free)

    def image_at(self, x: float) -> float:
        """The next generation at one point of the fixed frame, without the leading edge."""
        within = (convolution_matrix(self.kernel, self.mesh, np.array([x])) * self.grown[0]).sum()
        return float(within + self.behind * self.kernel.mass_above(np.array([x - self.ends[0]]))[0])

    @cached_property
    def residual(self) -> Array:
        crossing = self.density[self.layout.end_nodes[1:-1]] - self.levels
        return np.append(self.density - self._image, crossing)

    def jacobian(self) -> Array:
        """By the densities, then the cuts, with the free unknown in the pinned one's place."""
        size, cuts = self.mesh.size, len(self.levels)
        matrix = np.zeros((size + cuts, size + cuts))
        matrix[:size, :size] = np.eye(size) - self.mesh.joined(self._matrix * self.grown[1])
        matrix[:size, size - 1] -= self._from_ahead(self.free)
        matrix[size + np.arange(cuts), self.layout.end_nodes[1:-1]] = 1
        for cut in range(cuts):
            if cut == self.pinned:
                matrix[:size, size + cut] = -self._image_by_free()
                continue
            step = np.zeros(size + cuts)
            step[size + cut] = 1e-7 * min(self.kernel.scale, 1e3 * np.diff(self.ends).min())
            matrix[:, size + cut] = (self.moved(step).residual - self.residual) / step[size + cut]
        return matrix

    def _image_by_free(self) -> Array:
        step = 1e-6 * (self.edge.decay(self.free) or 1.0)
        below, above = self.free - step, self.free + step
        faster = (self.edge.speed(above) - self.edge.speed(below)) / (2 * step)
        ahead = (self._from_ahead(above) - self._from_ahead(below)) / (2 * step)
        # A change of speed shifts the image, which spares a second convolution matrix.
        return faster * self.mesh.slope(self._image) + self.density[-1] * ahead

    def moved(self, step: Array) -> Wave:
        shifts = np.concatenate([[0.0], step[self.mesh.size :], [0.0]])
        free, shifts[self.pinned + 1] = self.free + shifts[self.pinned + 1], 0.0
        density = self.density + step[: self.mesh.size]
        return replace(self, ends=self.ends + shifts, density=density, free=float(free))

    def on(self, layout: Layout, ends: Array) -> Wave:
        """The same profile on another mesh, which may reach further."""
        x = layout.mesh(ends).nodes
        density = self.mesh.interpolate(self.density, x)
        density[x < self.ends[0]] = self.behind
        ahead = x > self.ends[-1]
        continued = self.edge.shape(self.free, x[ahead] - self.ends[-1])
        density[ahead] *= continued if self.edge.decay(self.free) else 0.0
        return replace(self, layout=layout, ends=ends, density=density)

    def roughness(self) -> Array:
        """Each panel's unresolved share, by how much it can matter to the speed."""
        mesh = self.mesh
        weights = self.weights[mesh.index[:, 0]]
        values = self.density[mesh.index]
        # Where growth is flat, the density itself has no effect.
        rough = np.maximum(
            roughness(self.grown[0]), roughness(values) * (self.grown[1] != 0).any(1)
        )
        size = max(1.0, float((self.density * self.weights).max()))
        return rough * weights / size * np.minimum(1, 4 * mesh.widths / self.kernel.scale)

    def keeps_its_pieces(self) -> bool:
        """Whether the profile is nonnegative, and crosses the levels only at its cuts."""
        values, pieces = self.density[self.mesh.index], self.layout.panel_pieces
        slack = 1e-4 / self.weights[self.mesh.index]
        low, high = self.growth.bounds[pieces], self.growth.bounds[pieces + 1]
        wrong = (values < low - slack) | (values > high + slack)
        # An unresolved stretch of flat growth may wiggle, and does no harm while it stays flat.
        same = np.abs(self.growth(np.maximum(values, 1e-150)) - self.grown[0]) <= slack
        return bool(
            (
                ~wrong | (same & (values > -slack)) | ((pieces == 0) & (self.grown[1] == 0) & same)
            ).all()
        )
