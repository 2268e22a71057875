"""The solvers of integrodifference equations with several species or stages."""

from __future__ import annotations

from typing import Any

from pydantic import Field

from ecosweep.analyses.analysis import Kind, Solver, Variable
from ecosweep.analyses.offers.standard import (
    CRITICAL_PATCH_SIZE,
    DIAGRAM,
    IN_SPACE,
    SPEED,
    by_species,
)
from ecosweep.analyses.options import FrontOptions, InvasionSpeedOptions
from ecosweep.errors import InputError, suggestion

WAKES = ("monotone", "oscillating", "unstable")
_EACH = ("species",)


class InvaderOptions(FrontOptions):
    invader: str | list[str] | None = Field(
        None,
        description="The species that invades, or a list. The others start at their equilibrium"
        " without it. By default all invade empty space.",
    )
    initial: str | float | dict[str, str | float] | None = Field(  # type: ignore[assignment]
        None, description="The invader's starting density, a formula in x, or one for each species."
    )

    @property
    def invaders(self) -> tuple[str, ...]:
        return (self.invader,) if isinstance(self.invader, str) else tuple(self.invader or ())

    def check(self, family: Any) -> None:
        super().check(family)
        species = family.coordinates["species"]
        typed = self.initial if isinstance(self.initial, dict) else ()
        named = [(name, ("invader",)) for name in self.invaders]
        for name, key in [*named, *((name, ("initial", name)) for name in typed)]:
            if name not in species:
                raise InputError(f'unknown species "{name}". {suggestion(name, species)}', key)


class InvaderSpeedOptions(InvaderOptions, InvasionSpeedOptions):
    pass


_INVASION = (
    *SPEED,
    Variable("resident_density", "density ahead of the front", _EACH),
    Variable("resident_density_error", "error estimate of the density ahead", _EACH),
    Variable("wake", "how the state behind the front is approached", words=WAKES),
    Variable("wake_density", "density behind the front", _EACH),
    Variable("wake_density_error", "error estimate of the density behind", _EACH),
    Variable("wake_decay", "decay rate behind the front", _EACH),
    Variable("wake_decay_error", "error estimate of the decay rate and wave number", _EACH),
    Variable("wake_wavenumber", "wave number of the oscillation behind the front", _EACH),
)

SPECIES_IN_SPACE = Kind(
    "integrodifference with several species",
    "ecosweep.models.species",
    IN_SPACE,
    {
        "invasion_speed": Solver(
            "ecosweep.analyses.community.invasion_speed",
            0.3,
            variables=_INVASION,
            options=InvaderSpeedOptions,
            records={"species": "resident_density"},
        ),
        "critical_patch_size": Solver(
            "ecosweep.analyses.community.critical_patch_size",
            0.3,
            variables=by_species(
                CRITICAL_PATCH_SIZE.variables, "peak_density", "peak_density_error"
            ),
            records={"species": "peak_density"},
        ),
        "bifurcation": Solver(
            "ecosweep.analyses.community.bifurcation",
            8.0,
            variables=by_species(
                DIAGRAM, "density", "density_error", "event_density", "curve_density"
            ),
            records={"equilibrium": "density", "event": "event_density"},
        ),
    },
)

KINDS = (SPECIES_IN_SPACE,)
