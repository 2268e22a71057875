"""The solvers of the phenology model, by how it moves."""

from __future__ import annotations

from ecosweep.analyses.analysis import Kind, Solver, Variable
from ecosweep.analyses.offers.standard import DIAGRAM_WITHOUT_SPACE, IN_SPACE, SPEED

_IN_SEASON = {"P": "the density of eggs", "t": "the time in the season"}
_YEARLY = (
    Variable("year", "year", ("year",)),
    Variable("yearly_speed", "advance of the front in the year", ("year",)),
    Variable("yearly_speed_error", "error estimate of the advance", ("year",)),
)

PHENOLOGY = Kind(
    "phenology",
    "ecosweep.models.phenology",
    _IN_SEASON,
    {
        "bifurcation": Solver(
            "ecosweep.analyses.maps.bifurcation", 2.0, variables=DIAGRAM_WITHOUT_SPACE
        ),
        "orbit": Solver("ecosweep.analyses.maps.orbit", 0.002),
        "growth_function": Solver("ecosweep.analyses.maps.growth_function", 0.03),
    },
)

DIFFUSING = Kind(
    "phenology with diffusion",
    "ecosweep.models.phenology",
    _IN_SEASON | IN_SPACE,
    {
        "invasion_speed": Solver(
            "ecosweep.analyses.diffusing.invasion_speed", 2.0, variables=SPEED + _YEARLY
        ),
        "critical_patch_size": Solver("ecosweep.analyses.diffusing.critical_patch_size", 1.0),
        "simulate": Solver("ecosweep.analyses.diffusing.simulate", 0.5),
    },
)

DISPERSING = Kind(
    "phenology with a kernel",
    "ecosweep.models.dispersing_phenology",
    _IN_SEASON | IN_SPACE,
    {
        "invasion_speed": Solver("ecosweep.analyses.dispersing", 0.5),
        "critical_patch_size": Solver("ecosweep.analyses.dispersing", 0.5),
        "bifurcation": Solver("ecosweep.analyses.dispersing", 10.0),
        "simulate": Solver("ecosweep.analyses.dispersing", 1.0),
    },
)

KINDS = (PHENOLOGY, DIFFUSING, DISPERSING)
