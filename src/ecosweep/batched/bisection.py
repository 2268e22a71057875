"""Many roots at once."""

from __future__ import annotations

import numpy as np

from ecosweep.arrays import Array, ArrayFunction


def crossing(passed: ArrayFunction, low: Array, high: Array, steps: int = 60) -> Array:
    """Where ``passed`` turns true between positive ends.

    Halving the doubles' bit patterns searches on a log scale. 60 steps reach the last bit of a
    bracket that spans up to 77 decades.
    """
    below, above = low.view(np.int64), high.view(np.int64)
    for _ in range(steps):
        middle = below + ((above - below) >> 1)
        over = passed(middle.view(float))
        below, above = np.where(over, below, middle), np.where(over, middle, above)
    return above.view(float)
