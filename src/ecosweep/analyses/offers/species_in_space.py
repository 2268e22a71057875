"""The solvers of integrodifference equations with several species or stages."""

from __future__ import annotations

from ecosweep.analyses.analysis import Kind
from ecosweep.analyses.offers.standard import IN_SPACE

SPECIES_IN_SPACE = Kind(
    "integrodifference with several species", "ecosweep.models.species", IN_SPACE, {}
)

KINDS = (SPECIES_IN_SPACE,)
