"""Simulation of integrodifference equations with several species or stages."""

from __future__ import annotations

from dataclasses import replace

from ecosweep.analyses.analysis import Solver, Variable
from ecosweep.analyses.offers.species_in_space import SPECIES_IN_SPACE, InvaderOptions
from ecosweep.analyses.offers.standard import OUTCOMES, SIMULATE
from ecosweep.analyses.options import SimulateOptions


class SpeciesSimulateOptions(InvaderOptions, SimulateOptions):
    pass


_BY_SPECIES = {"density": ("time", "species", "x"), "density_error": ("time", "species")}
_VARIABLES = (
    *(replace(each, dims=_BY_SPECIES.get(each.name, each.dims)) for each in SIMULATE.variables),
    Variable("species_outcome", "state of each species at the end", ("species",), OUTCOMES),
)

SOLVERS = (
    (
        SPECIES_IN_SPACE,
        SIMULATE,
        Solver(
            "ecosweep.analyses.species_simulation",
            1.5,
            variables=_VARIABLES,
            options=SpeciesSimulateOptions,
        ),
    ),
)
