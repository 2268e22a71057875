"""Composite Gauss-Legendre rules."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from ecosweep.arrays import Array


@cache
def unit_rule(order: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = leggauss(order)
    return (nodes + 1) / 2, weights / 2


def composite_rule(low: Array, high: Array, order: int) -> tuple[Array, Array]:
    """Nodes and weights on many intervals. The first axis runs over the nodes of each."""
    nodes, weights = unit_rule(order)
    return low + np.multiply.outer(nodes, high - low), np.multiply.outer(weights, high - low)
