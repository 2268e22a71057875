"""The equilibria of one species on a patch, with their profiles."""

from __future__ import annotations

from ecosweep.analyses.analysis import Solver, Variable
from ecosweep.analyses.offers.one_species import INTEGRODIFFERENCE
from ecosweep.analyses.offers.species_map import EQUILIBRIA
from ecosweep.analyses.offers.standard import STABILITIES

_EACH = ("equilibrium",)
_VARIABLES = (
    Variable("density", "peak density of the equilibrium", _EACH),
    Variable("density_error", "error estimate of the peak density", _EACH),
    Variable("stable", "stability of the equilibrium", _EACH, STABILITIES),
    Variable("equilibrium_count", "number of equilibria"),
    Variable("stable_count", "number of stable equilibria"),
    Variable("profile_position", "position in the habitat", ("vertex",)),
    Variable("profile_density", "density at equilibrium", (*_EACH, "vertex")),
    Variable("profile_density_error", "error estimate of the density, over the habitat", _EACH),
)

SOLVERS = (
    (
        INTEGRODIFFERENCE,
        EQUILIBRIA,
        Solver(
            "ecosweep.analyses.patch_equilibria",
            0.2,
            variables=_VARIABLES,
            records={"equilibrium": "density"},
            figure="profiles.draw_equilibria",
        ),
    ),
)
