"""The densities that several species settle to, from which a simulation takes its defaults."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ecosweep.analyses.equilibria import equilibria
from ecosweep.arrays import Array
from ecosweep.models.species import Interactions


def settled(growth: Interactions, absent: Collection[int] = ()) -> tuple[Array, Array]:
    """The equilibrium that stands for the community, and each species' carrying capacity.

    Of those other than zero, it is a stable one if there is any, with the most species, and then
    the densest. A species that it lacks has the highest density of any equilibrium as its
    capacity, and zero if it is in none.
    """
    count = len(growth.names)
    others = np.setdiff1d(np.arange(count), list(absent))
    states = (
        [s for s in equilibria(growth, absent).states if s.present.any()] if len(others) else []
    )
    if not states:
        return np.zeros(count), np.zeros(count)
    best = max(states, key=lambda s: (s.stable_among(others), s.present.sum(), s.density.sum()))
    highest = np.max([state.density for state in states], axis=0)
    return best.density, np.where(best.present, best.density, highest)


def newcomers(ends: Array) -> Array:
    """The species that a front is made of, from the densities far ahead of it: those not there."""
    return np.flatnonzero(ends == 0) if not ends.all() else np.arange(len(ends))
