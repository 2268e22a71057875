"""Simulate on panels that are fitted anew in each generation.

A fat tail seeds the whole line at once, and the front may then move exponentially fast. No uniform
grid can hold that, and a cut-off tail would give a false constant speed. Panels grow with distance,
and resolve the tail relative to its own size.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ecosweep.analyses.grid_step import offspring
from ecosweep.analyses.history.snapshot import Snapshot, negligible
from ecosweep.analyses.initial import Initial
from ecosweep.arrays import Array, ArrayFunction
from ecosweep.errors import NotConverged
from ecosweep.models.growth import Growth
from ecosweep.models.growth_shape import shape_of
from ecosweep.models.integrodifference import Integrodifference
from ecosweep.numerics.convolution import convolution_matrix
from ecosweep.numerics.kernel import Kernel
from ecosweep.numerics.panels import Mesh, graded, reference, roughness
from ecosweep.numerics.roots import sign_changes

MOST_PANELS = 200


def panel_snapshots(
    model: Integrodifference, initial: Initial, duration: int, degree: int, accuracy: float
) -> list[Snapshot]:
    growth, kernel = model.growth, model.kernel
    height = float(initial.function(initial.samples).max()) or 1.0
    floor = partial(negligible, 1e-3 * accuracy, height, shape_of(growth).sparse_rate)
    reach = _reach(kernel, initial, height, floor(duration), duration)
    outward = graded(reach, kernel.scale, 4.0)
    corners = initial.corners(growth, np.array([-reach, reach]))
    base = np.union1d(-outward, outward)
    edges = np.union1d(base, corners)
    ends, function = np.array(initial.ends), initial.function
    snapshots = []
    for generation in range(duration + 1):
        least = floor(duration - generation) / accuracy
        mesh, values = _fitted(function, growth, edges, degree, accuracy, least, kernel.scale)
        exact = partial(_interpolated, mesh, values) if generation else initial.function
        x = np.unique(_points(mesh.edges[:-1], mesh.edges[1:], degree))
        snapshots.append(Snapshot(x, exact(x), exact))
        cuts = [sign_changes(partial(_above, exact, level), x) for level in growth.breaks]
        source = Mesh(np.unique(np.concatenate([mesh.edges, *cuts])), degree)
        inside = _points(source.edges[:-1], source.edges[1:], degree)
        pieces = growth.piece_of(exact(inside[:, degree // 2 : degree // 2 + 1]))
        offspring(growth, exact(x))  # raises where growth is negative
        grown, ends = growth.on_pieces(exact(inside), pieces)[0], offspring(growth, ends)
        function = partial(_dispersed, kernel, source, grown, ends)
        edges = np.union1d(mesh.edges[~np.isin(mesh.edges, base)][1::2], base)
    return snapshots


def _reach(kernel: Kernel, initial: Initial, height: float, floor: float, duration: int) -> float:
    """A distance beyond which the density stays negligible for the whole run."""
    assert kernel.density
    x = kernel.scale * 2.0 ** np.arange(4, 400)
    low, high = initial.extent(floor)
    tails = np.maximum(kernel.density.log(x), kernel.density.log(-x)) + np.log(
        x * height * duration
    )
    beyond = x[(tails < np.log(floor)) & (x > 4 * duration * kernel.reach(0.01))]
    if not len(beyond) or beyond[0] > 1e60 * kernel.scale:
        raise NotConverged("the front outruns any domain; try a shorter duration")
    return float(max(2 * beyond[0], -2 * low, 2 * high))


def _points(low: Array, high: Array, degree: int) -> Array:
    """Each panel's nodes, a hair inside it, so that a jump at its edge is seen from this side."""
    fractions = np.clip((reference(degree)[0] + 1) / 2, 1e-11, 1 - 1e-11)
    return low[:, None] + (high - low)[:, None] * fractions


def _above(function: ArrayFunction, level: float, x: Array) -> Array:
    return function(x) - level


def _interpolated(mesh: Mesh, broken: Array, x: Array) -> Array:
    return np.maximum(mesh.interpolate_broken(broken, x), 0.0)


def _dispersed(kernel: Kernel, source: Mesh, grown: Array, ends: Array, x: Array) -> Array:
    flat = x.ravel()
    density = convolution_matrix(kernel, source, flat).reshape(len(flat), -1) @ grown.ravel()
    if ends[0]:
        density += ends[0] * kernel.mass_above(flat - source.edges[0])
    if ends[1]:
        density += ends[1] * kernel.mirrored.mass_above(source.edges[-1] - flat)
    return np.maximum(density, 0.0).reshape(x.shape)


def _fitted(
    function: Callable[[Array], Array],
    growth: Growth,
    edges: Array,
    degree: int,
    accuracy: float,
    least: float,
    scale: float,
) -> tuple[Mesh, Array]:
    """Split panels until the function and f of it are resolved, relative to their local size."""
    low, high = edges[:-1], edges[1:]
    lows: list[Array] = []
    parts: list[Array] = []
    while len(low):
        values = function(_points(low, high, degree))
        pieces = growth.piece_of(values[:, degree // 2 : degree // 2 + 1])
        grown = growth.on_pieces(values, pieces)[0]
        rough = np.maximum(
            roughness(values) / (np.sqrt(values.min(1) * values.max(1)) + least),
            roughness(grown) / (np.abs(grown).max(1) + least),
        )
        split = (rough * np.minimum(1, 4 * (high - low) / scale) > accuracy) & (
            high - low > np.maximum(1e-9 * np.abs(high), accuracy * scale)
        )
        # Past the limit the roughest panels come first, and the error estimate shows the rest.
        room = MOST_PANELS - sum(map(len, lows)) - len(low)
        split[np.argsort(-rough * split, kind="stable")[max(room, 0) :]] = False
        lows.append(low[~split])
        parts.append(values[~split])
        low, high = low[split], high[split]
        near, far = np.minimum(abs(low), abs(high)), np.maximum(abs(low), abs(high))
        geometric = (low * high > 0) & (far > 2 * near)
        middle = np.where(geometric, np.sign(low) * np.sqrt(near * far), (low + high) / 2)
        low, high = np.append(low, middle), np.append(middle, high)
    order = np.concatenate(lows).argsort()
    return Mesh(np.append(np.concatenate(lows)[order], edges[-1]), degree), np.vstack(parts)[order]
