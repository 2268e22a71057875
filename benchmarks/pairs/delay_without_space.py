"""Blowflies without space, against jitcdde.

Both sweep the delay over 26 values, and report the density at 100 times. jitcdde compiles the model
to C once, with the delay as a control parameter, and that counts as start-up. It has the loosest
power of ten for a tolerance that brings it within ecosweep's default, 1e-6 of the highest density.
The reference is jitcdde at 1e-11.
"""

from __future__ import annotations

import warnings
from functools import cache
from typing import Any

from pairing import Row, Side, rows_of

DELAYS = [10.0 + 2 * step for step in range(26)]
DURATION, FRAMES, TOLERANCE = 10_000, 100, 1e-9


def ours(turn: int) -> Any:
    import ecosweep

    model = {"birth": "5*n*exp(-n)", "survival": 0.2, "mortality": 0.05, "delay": "tau"}
    study = {
        "analysis": "simulate",
        "model": {"type": "delay", **model},
        "options": {"initial": 1, "duration": DURATION, "frames": FRAMES},
        "parameters": {"tau": [delay + 1e-9 * turn for delay in DELAYS]},
    }
    return ecosweep.compute(study)["density"].to_numpy()[:, 1:, 0]


@cache
def _solver() -> Any:
    import symengine
    from jitcdde import jitcdde, t, y

    tau = symengine.Symbol("tau")
    born = y(0, t - tau)
    equation = [born * symengine.exp(-born) - 0.05 * y(0)]
    solver = jitcdde(equation, control_pars=[tau], max_delay=max(DELAYS), verbose=False)
    solver.compile_C(simplify=False)
    return solver


def theirs(turn: int, tolerance: float = TOLERANCE) -> Any:
    rows = []
    with warnings.catch_warnings(action="ignore"):
        solver = _solver()
        for delay in DELAYS:
            solver.purge_past()
            solver.constant_past([1.0])
            solver.set_parameters(delay)
            solver.set_integration_parameters(
                rtol=tolerance, atol=0, first_step=1e-3, min_step=1e-14
            )
            solver.adjust_diff(1e-9)
            times = (DURATION * frame / FRAMES for frame in range(1, FRAMES + 1))
            rows.append([solver.integrate(when)[0] for when in times])
    return rows


SIDES = [Side("ecosweep", ours), Side("jitcdde", theirs)]


def compare() -> list[Row]:
    import numpy as np

    exact = np.array(theirs(0, 1e-11))

    def error(found: Any) -> float:
        return float((np.abs(found - exact).max(axis=1) / exact.max(axis=1)).max())

    return rows_of(__name__, "delay model without space", error, [1])
