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

TARGET = 500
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


def main() -> None:
    start_up = diagram(2)[2]
    mortality, orbit, seconds = diagram(501)
    ours = seconds / len(mortality) / 1000
    rows = np.flatnonzero(orbit[:, :2].min(axis=1) > 1e-4)[::6]
    cases = list(zip(orbit[rows, 0], mortality[rows], strict=True))
    exact = np.array([next_year(*case, "DOP853", 3e-14) for case in cases])
    error = np.abs(orbit[rows, 1] / exact - 1).max()
    print("| method | tolerance | largest relative error | for each generation | ratio |")
    print(f"|---|--:|--:|--:|--:|\n| ecosweep | default | {error:.0e} | {ours * 1e6:.1f} µs | |")
    ratios = []
    for method in ("RK45", "DOP853", "LSODA"):
        for tolerance in 10 ** -np.arange(6, 13.6, 0.5):
            started = time.process_time()
            found = np.array([next_year(*case, method, tolerance) for case in cases])
            theirs = (time.process_time() - started) / len(cases)
            if (miss := np.abs(found / exact - 1).max()) <= error:
                break
        ratios.append(theirs / ours)
        print(
            f"| `{method}` | {tolerance:.0e} | {miss:.0e} | {theirs * 1e6:,.0f} µs"
            f" | {ratios[-1]:,.0f} |"
        )
    print(f"\nStart-up, once for each process: {start_up:.1f} s")
    if min(ratios) < TARGET:
        sys.exit(f"The ratio is below {TARGET}.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
