"""The integrodifference solvers, for a growth stage that is itself computed and so has an error."""

from __future__ import annotations

from typing import Any

import numpy as np

from ecosweep.analyses import (
    bifurcation,
    critical_patch_size,
    critical_velocity,
    invasion_speed,
    options,
    simulate,
)
from ecosweep.analyses.contract import Problem, Result
from ecosweep.analyses.offers.moving_habitat import CriticalVelocityOptions

_SOLVERS: dict[type, Any] = {
    options.InvasionSpeedOptions: invasion_speed,
    options.Options: critical_patch_size,
    CriticalVelocityOptions: critical_velocity,
    options.BifurcationOptions: bifurcation,
    options.SimulateOptions: simulate,
}
_INHERITED = 1e-9
"""The relative error of a result. It is a thousand times that which the map is computed to."""


def solve(problem: Problem[Any]) -> Result:
    result: Result = _SOLVERS[type(problem.options)].solve(problem)
    for name, value in list(result.values.items()):
        error = result.values.get(f"{name}_error")
        if error is not None and np.shape(error) == np.shape(value):
            size = np.abs(np.nan_to_num(np.asarray(value), posinf=0.0, neginf=0.0))
            result.values[f"{name}_error"] = error + _INHERITED * size
    return result
