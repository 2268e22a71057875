"""The critical velocity of a moving habitat."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from ecosweep.analyses.analysis import Analysis, Solver, Variable
from ecosweep.analyses.offers.one_species import INTEGRODIFFERENCE, PersistenceOptions
from ecosweep.analyses.offers.phenology import DISPERSING
from ecosweep.analyses.offers.reaction_diffusion import REACTION_DIFFUSION
from ecosweep.analyses.options import Options

# A word's position is its stored code, so this list may only grow at the end.
COLLAPSES = ("gradual", "abrupt", "extinct", "never")


class CriticalVelocityOptions(Options):
    direction: Literal["right", "left"] = Field("right", description="Which way the habitat moves.")


class PersistenceVelocityOptions(CriticalVelocityOptions, PersistenceOptions):
    """For growth that may be a step function."""


CRITICAL_VELOCITY = Analysis(
    "critical_velocity",
    CriticalVelocityOptions,
    (
        Variable("critical_velocity", "critical habitat velocity"),
        Variable("critical_velocity_error", "error estimate of the critical habitat velocity"),
        Variable("peak_density", "peak density at the critical velocity"),
        Variable("peak_density_error", "error estimate of the peak density"),
        Variable("collapse", "how the population is lost at that velocity", words=COLLAPSES),
    ),
    headline="critical_velocity",
    answers=("critical_velocity",),
    unanswerable=("extinct",),
)

ANALYSES = (CRITICAL_VELOCITY,)
SOLVERS = (
    (
        INTEGRODIFFERENCE,
        CRITICAL_VELOCITY,
        Solver("ecosweep.analyses.critical_velocity", 0.4, options=PersistenceVelocityOptions),
    ),
    (DISPERSING, CRITICAL_VELOCITY, Solver("ecosweep.analyses.dispersing", 1.0)),
    (
        REACTION_DIFFUSION,
        CRITICAL_VELOCITY,
        Solver("ecosweep.analyses.reaction.critical_velocity", 0.3),
    ),
)
