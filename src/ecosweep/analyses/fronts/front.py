"""What is known of a front, and how that becomes the result of ``invasion_speed``."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ecosweep.analyses.contract import SIMULATION_TOLERANCE, TOLERANCE, Result
from ecosweep.analyses.fronts.simulated import SimulatedFront
from ecosweep.analyses.fronts.wave import WaveSpeed, speed_unit
from ecosweep.analyses.linear_speed import LinearSpeed


@dataclass(frozen=True)
class Front:
    regime: str
    speed: float = np.nan
    error: float = np.nan
    simulated: bool = False


def front_of_wave(wave: WaveSpeed) -> Front:
    return Front("pulled" if wave.pulled else "pushed", wave.speed, wave.error)


def front_of_run(run: SimulatedFront, linear: LinearSpeed | None, fluctuating: bool) -> Front:
    if run.extinct:
        return Front("extinct", np.nan, run.error or np.nan, True)
    if linear and run.speed - run.error <= linear.speed:
        excess = max(run.speed + run.error - linear.speed, 0.0)
        return Front("pulled", linear.speed, linear.error + excess, True)
    regime = "nonspreading" if run.stalled else "fluctuating" if fluctuating else "pushed"
    return Front(regime, run.speed, run.error, True)


def result_of(
    front: Front, linear: LinearSpeed | None, scale: float, tolerance: float | None
) -> Result:
    """``scale`` is the width of the kernel, for a front at rest has no speed to measure by."""
    result = Result({"regime": front.regime, "speed": front.speed, "speed_error": front.error})
    if linear:
        result.values["linear_speed"] = linear.speed
    if front.error == np.inf:
        result.doubt("whether the population dies out changes with the grid")
    elif np.isfinite(front.speed):
        tolerance = tolerance or (SIMULATION_TOLERANCE if front.simulated else TOLERANCE)
        result.require("the speed", front.error, tolerance * speed_unit(front.speed, scale))
    if front.simulated:
        result.note("by simulation")
    return result
