"""The speed at which a population spreads into empty territory."""

from __future__ import annotations

from ecosweep.analyses.contract import Problem, Result
from ecosweep.analyses.linear_speed import linear_speed
from ecosweep.analyses.options import InvasionSpeedOptions
from ecosweep.errors import NotConverged
from ecosweep.models.growth_shape import shape_of


def solve(problem: Problem[InvasionSpeedOptions]) -> Result:
    model = problem.model()
    kernel = model.kernel if problem.options.direction == "right" else model.kernel.mirrored
    shape = shape_of(model.growth)
    if not shape.viable:
        return Result({"regime": "extinct"})
    if not shape.sublinear:
        raise NotConverged("no method for fronts with an Allee effect")
    speed, error, _ = linear_speed(model.growth.rate, kernel)
    regime = "accelerating" if speed == float("inf") else "pulled"
    return Result({"speed": speed, "speed_error": error, "linear_speed": speed, "regime": regime})
