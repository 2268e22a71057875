"""Simulation of integrodifference equations with several species or stages."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from pydantic import Field

from ecosweep.analyses.analysis import Solver, Variable
from ecosweep.analyses.offers.species_in_space import SPECIES_IN_SPACE
from ecosweep.analyses.offers.standard import OUTCOMES, SIMULATE
from ecosweep.analyses.options import SimulateOptions
from ecosweep.errors import InputError, Key, suggestion


def check_species(name: object, names: tuple[str, ...], key: Key) -> None:
    if name not in names:
        raise InputError(f'unknown species "{name}". {suggestion(str(name), names)}', key)


def check_densities(written: object, names: tuple[str, ...], key: Key) -> None:
    """One formula, or species mapped to formulas."""
    if isinstance(written, list) or written == {}:
        raise InputError("expected a formula in x, or species mapped to such formulas", key)
    for name, formula in written.items() if isinstance(written, dict) else ():
        check_species(name, names, (*key, name))
        if isinstance(formula, list | dict):
            raise InputError("expected a formula in x", (*key, name))


class SpeciesSimulateOptions(SimulateOptions):
    initial: Any = Field(
        None,
        description="The starting density: a formula in x for the invader, or for every species"
        " if there is none, or species mapped to formulas.",
    )
    invader: str | None = Field(
        None, description="The others start everywhere at their equilibrium without this one."
    )

    @property
    def invaders(self) -> tuple[str, ...]:
        return (self.invader,) if self.invader else ()

    def check(self, family: Any) -> None:
        names = family.coordinates["species"]
        check_densities(self.initial, names, ("initial",))
        if self.invader is not None:
            check_species(self.invader, names, ("invader",))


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
