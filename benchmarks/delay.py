"""Blowflies without space, against jitcdde: python benchmarks/delay.py

Both sweep the delay, and report the density at 100 times. ecosweep goes through the Python
interface at its default tolerance, and also gives errors and outcomes. jitcdde compiles the model
once, with the delay as a control parameter, and that time is not counted. It gets the loosest
tolerance at which it is as accurate. Install it first: it is no dependency of ecosweep.
"""

from __future__ import annotations

import sys
import time
import warnings
from typing import Any

import numpy as np
import symengine
from jitcdde import jitcdde, t, y
from threadpoolctl import threadpool_limits

import ecosweep

DELAYS, TIMES = np.linspace(10, 60, 26), np.linspace(0, 10_000, 101)
MODEL = {
    "type": "delay",
    "birth": "5*n*exp(-n)",
    "survival": 0.2,
    "mortality": 0.05,
    "delay": "tau",
}


def ours() -> tuple[np.ndarray, float]:
    options = {"initial": 1, "duration": float(TIMES[-1]), "frames": len(TIMES) - 1}
    study = {"analysis": "simulate", "model": MODEL, "options": options}
    started = time.process_time()
    found = ecosweep.compute(study | {"parameters": {"tau": DELAYS.tolist()}})
    return found["density"].to_numpy()[:, 1:, 0], time.process_time() - started


def compiled() -> Any:
    tau = symengine.Symbol("tau")
    born = y(0, t - tau)
    equation = [born * symengine.exp(-born) - 0.05 * y(0)]
    solver = jitcdde(equation, control_pars=[tau], max_delay=DELAYS.max(), verbose=False)
    solver.compile_C(simplify=False)
    return solver


def theirs(solver: Any, tolerance: float) -> tuple[np.ndarray, float]:
    started, rows = time.process_time(), []
    for delay in DELAYS:
        solver.purge_past()
        solver.constant_past([1.0])
        solver.set_parameters(delay)
        solver.set_integration_parameters(rtol=tolerance, atol=0, first_step=1e-3, min_step=1e-14)
        solver.adjust_diff(1e-9)
        rows.append([solver.integrate(when)[0] for when in TIMES[1:]])
    return np.array(rows), time.process_time() - started


def main() -> None:
    warnings.simplefilter("ignore")
    solver = compiled()
    exact = theirs(solver, 1e-11)[0]
    ours()
    found, seconds = ours()
    error = np.abs(found - exact).max()
    print("| method | tolerance | largest error | for each run | ratio |\n|---|--:|--:|--:|--:|")
    print(f"| ecosweep | default | {error:.0e} | {1e3 * seconds / len(DELAYS):.1f} ms | |")
    for tolerance in 10.0 ** -np.arange(5, 11):
        found, cost = theirs(solver, tolerance)
        miss = np.abs(found - exact).max()
        each = f"{1e3 * cost / len(DELAYS):.1f} ms"
        print(f"| jitcdde | {tolerance:.0e} | {miss:.0e} | {each} | {cost / seconds:.1f} |")
        if miss <= error:
            break
    if cost < seconds:
        sys.exit("jitcdde is faster.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
