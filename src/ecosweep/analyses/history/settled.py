"""The densities that several species settle to, from which a simulation takes its defaults."""

from __future__ import annotations

import numpy as np

from ecosweep.analyses.equilibria import equilibria
from ecosweep.arrays import Array
from ecosweep.models.species import Interactions


class Capacities:
    """The densities at the fullest equilibrium, a stable one if there is any.

    ``each`` gives a species that it lacks its highest density at any equilibrium, or else zero,
    for which ``usual`` has one.
    """

    def __init__(self, growth: Interactions) -> None:
        states = [state for state in equilibria(growth).states if state.present.any()]
        self._best = self.each = np.zeros(len(growth.names))
        if states:
            best = max(states, key=lambda s: (s.stable, s.present.sum(), s.density.sum()))
            highest = np.max([state.density for state in states], axis=0)
            self._best, self.each = best.density, np.where(best.present, best.density, highest)
        self.usual = np.where(self.each, self.each, 1.0)

    def together(self, species: Array) -> float:
        """Competitors that exclude each other do not add up."""
        return float(max(self._best[species].sum(), self.each[species].max())) or 1.0


def newcomers(ends: Array) -> Array:
    """The species that a front is made of, from the densities far ahead of it: those not there."""
    return np.flatnonzero(ends == 0) if not ends.all() else np.arange(len(ends))
