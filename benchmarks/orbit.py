"""An orbit diagram with gamma emergence, against solve_ivp: python benchmarks/orbit.py

ecosweep computes the whole diagram through the Python interface, with its periods, exponents and
kinds of extinction, and only the 1,000 generations that were asked for count. The baseline makes
one solve_ivp call for each generation, on a sample of the diagram's densities. Each of its methods
gets the loosest tolerance at which it is as accurate, and the fastest of them is the one to beat.
"""

from __future__ import annotations

import math
import sys
import time

import numpy as np
from scipy.integrate import solve_ivp
from threadpoolctl import threadpool_limits

import ecosweep

Cases = list[tuple[float, float]]

TARGET, POINTS = 500, 501
MODEL = {
    "type": "phenology",
    "emergence": "gamma(shape=1.1 + 125*P/(1 + P), scale=0.1)",
    "offspring": 6,
    "mortality": "nu",
    "competition": 5,
}
OPTIONS = {"initial": 0.08, "transient": 800, "keep": 200}


def diagram(points: int) -> tuple[np.ndarray, np.ndarray, float]:
    axis = {"nu": {"from": 0, "to": 10, "points": points}}
    started = time.process_time()
    result = ecosweep.compute(
        {"analysis": "orbit", "model": MODEL, "options": OPTIONS, "parameters": axis}
    )
    return result["nu"].to_numpy(), result["orbit"].to_numpy(), time.process_time() - started


def next_year(eggs: float, mortality: float, method: str, tolerance: float) -> float:
    """For each egg, so that one absolute tolerance suits all densities."""
    shape = 1.1 + 125 * eggs / (1 + eggs)
    constant = math.log(6) - math.lgamma(shape) - shape * math.log(0.1)

    def change(t: float, adults: np.ndarray) -> float:
        emerging = math.exp(constant + (shape - 1) * math.log(t) - 10 * t) if t > 0 else 0.0
        return emerging - (mortality + 5 * eggs * adults[0]) * adults[0]

    run = solve_ivp(change, (0, 1), [0.0], method, rtol=tolerance, atol=tolerance / 100)
    return eggs * run.y[0, -1]


def baseline(cases: Cases, method: str, tolerance: float) -> tuple[np.ndarray, float]:
    started = time.process_time()
    found = np.array([next_year(*case, method, tolerance) for case in cases])
    return found, (time.process_time() - started) / len(cases)


def main() -> None:
    start_up = diagram(2)[2]
    mortality, orbit, _ = diagram(POINTS)
    rows = np.flatnonzero(orbit[:, :2].min(axis=1) > 1e-4)[::6]
    cases = list(zip(orbit[rows, 0], mortality[rows], strict=True))
    exact = baseline(cases, "DOP853", 3e-14)[0]
    error = np.abs(orbit[rows, 1] / exact - 1).max()
    matched = {}
    for method in ("RK45", "DOP853", "LSODA"):
        for tolerance in 10 ** -np.arange(8, 13.6, 0.5):
            if (miss := np.abs(baseline(cases, method, tolerance)[0] / exact - 1).max()) <= error:
                break
        matched[method] = tolerance, miss
    # Taking turns, and the best of each, evens out whatever else the machine is doing.
    rounds = [
        [diagram(POINTS)[2] / POINTS / 1000]
        + [baseline(cases, method, tolerance)[1] for method, (tolerance, _) in matched.items()]
        for _ in range(5)
    ]
    ours, *theirs = np.min(rounds, axis=0)
    print("| method | tolerance | largest relative error | for each generation | ratio |")
    print(f"|---|--:|--:|--:|--:|\n| ecosweep | default | {error:.0e} | {ours * 1e6:.1f} µs | |")
    for (method, (tolerance, miss)), seconds in zip(matched.items(), theirs, strict=True):
        print(
            f"| `{method}` | {tolerance:.0e} | {miss:.0e} | {seconds * 1e6:,.0f} µs"
            f" | {seconds / ours:,.0f} |"
        )
    print(f"\nStart-up, once for each process: {start_up:.1f} s")
    if min(theirs) / ours < TARGET:
        sys.exit(f"The ratio is below {TARGET}.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
