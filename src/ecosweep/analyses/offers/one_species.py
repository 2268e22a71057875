"""The solvers of maps and integrodifference equations with one species."""

from __future__ import annotations

from typing import Any, ClassVar

from pydantic import Field

from ecosweep.analyses.analysis import Kind, Solver
from ecosweep.analyses.offers.standard import DENSITY, DIAGRAM_WITHOUT_SPACE, IN_SPACE
from ecosweep.analyses.options import Options
from ecosweep.errors import InputError
from ecosweep.formula.tree import ZERO
from ecosweep.models.block_pulse import around_steps


class PersistenceOptions(Options):
    formulas: ClassVar[dict[str, tuple[str, ...]]] = {"least_peak": ()}

    least_peak: str | float | None = Field(
        None, description="If growth is a step function, the peak that counts as persistence."
    )

    def check(self, family: Any) -> None:
        if self.least_peak is None:
            return
        if around_steps(family.growth.formula).derivative("n").node != ZERO:
            raise InputError(
                "least_peak is for growth that is a step function. Remove it.", ("least_peak",)
            )


INTEGRODIFFERENCE = Kind(
    "integrodifference",
    "ecosweep.models.integrodifference",
    DENSITY | IN_SPACE,
    {
        "invasion_speed": Solver(
            "ecosweep.analyses.invasion_speed", 0.04, "ecosweep.batched.invasions"
        ),
        "critical_patch_size": Solver(
            "ecosweep.analyses.critical_patch_size",
            0.1,
            "ecosweep.batched.patch_folds",
            options=PersistenceOptions,
            batched_seconds=0.02,
        ),
        "bifurcation": Solver("ecosweep.analyses.bifurcation", 1.0),
        "simulate": Solver("ecosweep.analyses.simulate", 1.0),
    },
)

MAP = Kind(
    "map",
    "ecosweep.models.map",
    DENSITY,
    {
        "bifurcation": Solver(
            "ecosweep.analyses.maps.bifurcation", 0.5, variables=DIAGRAM_WITHOUT_SPACE
        ),
        "orbit": Solver(
            "ecosweep.analyses.maps.orbit", 0.001, "ecosweep.analyses.maps.many_orbits"
        ),
        "growth_function": Solver("ecosweep.analyses.maps.growth_function", 0.005),
    },
)

KINDS = (INTEGRODIFFERENCE, MAP)
