"""Diffusion on an even grid, as convolution with a sampled Gaussian.

The weights are positive, so the far tail of a front keeps its relative accuracy, which it loses
under a Fourier transform. The variance is exact even where the Gaussian is narrower than the grid.
"""

from __future__ import annotations

import math

import numpy as np

from ecosweep.arrays import Array
from ecosweep.numerics.compiled import compiled


@compiled("f8[::1](f8)", allocates=True)
def gaussian_weights(variance: float) -> Array:
    """From the centre outwards, for a variance in squared cells."""
    if variance < 1e-4:
        return np.array([1 - variance, variance / 2])
    weights = np.empty(int(6.5 * math.sqrt(variance)) + 3)
    sharpness = 0.5 / variance if variance > 0.2 else -math.log(variance / 2)
    for _ in range(30):
        total, second, fourth = -0.5, 0.0, 0.0
        for cell in range(len(weights)):
            weights[cell] = math.exp(-sharpness * cell**2)
            total += weights[cell]
            second += weights[cell] * cell**2
            fourth += weights[cell] * cell**4
        miss = math.log(second / total / variance)
        if variance > 2 or abs(miss) < 1e-13:
            break
        sharpness += miss / (fourth / second - second / total)
    for cell in range(len(weights)):
        weights[cell] /= 2 * total
    return weights


@compiled("void(f8[::1], f8[::1], f8, f8[::1])", reorder=True)
def smooth(values: Array, weights: Array, mirror: float, padded: Array) -> None:
    """In place. The ends lie half a cell out, and reflect if ``mirror`` is 1 or absorb if it is -1.

    ``padded`` is room for the values and for the weights' reach on both sides.
    """
    size, reach = len(values), len(weights) + 3
    for cell in range(size):
        padded[reach + cell] = values[cell]
        values[cell] *= weights[0]
    for out in range(reach):
        padded[reach - 1 - out] = mirror * padded[reach + out]
        padded[reach + size + out] = mirror * padded[reach + size - 1 - out]
    # Four weights at a time, since the loop is bound by its loads and stores.
    for far in range(1, len(weights), 4):
        a = weights[far]
        b = weights[far + 1] if far + 1 < len(weights) else 0.0
        c = weights[far + 2] if far + 2 < len(weights) else 0.0
        d = weights[far + 3] if far + 3 < len(weights) else 0.0
        left, right = padded[reach - far - 3 :], padded[reach + far :]
        for cell in range(size):
            values[cell] += (
                a * (left[cell + 3] + right[cell])
                + b * (left[cell + 2] + right[cell + 1])
                + c * (left[cell + 1] + right[cell + 2])
                + d * (left[cell] + right[cell + 3])
            )
