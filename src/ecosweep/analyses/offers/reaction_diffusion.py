"""The solvers of scalar reaction-diffusion equations."""

from __future__ import annotations

from ecosweep.analyses.analysis import Kind, Solver, Variable
from ecosweep.analyses.offers.continuous_time import (
    HISTORY_IN_TIME,
    PROFILE,
    ContinuousSimulateOptions,
)
from ecosweep.analyses.offers.standard import DENSITY, SPEED

_SIGN = (
    Variable("sign_integral", "integral of the growth rate up to the carrying capacity"),
    Variable("sign_integral_error", "error estimate of the sign integral"),
)

REACTION_DIFFUSION = Kind(
    "reaction_diffusion",
    "ecosweep.models.reaction_diffusion",
    DENSITY | {"x": "the position"},
    {
        "invasion_speed": Solver(
            "ecosweep.analyses.reaction.invasion_speed",
            0.004,
            variables=SPEED + _SIGN + PROFILE,
            figure="profiles.draw_fronts",
        ),
        "critical_patch_size": Solver("ecosweep.analyses.reaction.critical_patch_size", 0.02),
        "bifurcation": Solver("ecosweep.analyses.reaction.bifurcation", 1.5),
        "simulate": Solver(
            "ecosweep.analyses.reaction.simulate",
            1.0,
            variables=HISTORY_IN_TIME,
            options=ContinuousSimulateOptions,
        ),
    },
)

KINDS = (REACTION_DIFFUSION,)
