"""The options and variables that the models in continuous time share."""

from __future__ import annotations

from dataclasses import replace

from pydantic import Field

from ecosweep.analyses.analysis import Variable
from ecosweep.analyses.offers.standard import SIMULATE
from ecosweep.analyses.options import Count, FrontOptions


class ContinuousSimulateOptions(FrontOptions):
    duration: float = Field(50, gt=0, description="The time to simulate, in the model's own unit.")
    frames: Count = Field(
        100, ge=1, le=2000, description="How many evenly spaced times are kept after the start."
    )


HISTORY_IN_TIME = tuple(
    replace(each, description="time") if each.name == "time" else each
    for each in SIMULATE.variables
)

PROFILE = (
    Variable("profile_position", "position in the moving wave", ("vertex",)),
    Variable("profile_density", "density in the wave", ("vertex",)),
    Variable("profile_density_error", "error estimate of the density, over the whole wave"),
)
