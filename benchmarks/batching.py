"""What batching saves on each of its routes: python benchmarks/batching.py

Each model is swept over 100 values of R and 100 of s, in this process. The one-point solver is
timed on the diagonal of that grid.
"""

from __future__ import annotations

import time

from threadpoolctl import threadpool_limits

from ecosweep.campaign.study_entry import read_study
from ecosweep.pipeline.solving import solved_here

MODELS = [
    ("beverton_holt(R=R)", "gaussian(sigma=s)"),
    ("s*(1 - exp(-R*n/s))", "logistic(scale=s)"),
    ("min(R*n, 1)", "laplace(alpha=s)"),
    ("beverton_holt(R=R)", "exp(-(x/s)^4)"),
]
AXIS = {"from": 1.5, "to": 4, "points": 100}


def main() -> None:
    print("| growth | kernel | batched | one at a time | ratio |\n|---|---|--:|--:|--:|")
    for growth, kernel in MODELS:
        model = {"type": "integrodifference", "growth": growth, "kernel": kernel}
        written = {
            "analysis": "invasion_speed",
            "model": model,
            "parameters": {"R": AXIS, "s": AXIS},
        }
        study = read_study("speed", written)
        (recipe,) = study.recipes
        points = study.points(recipe)
        recipe.solve(points[1])
        started = time.process_time()
        for point in points[::101]:
            recipe.solve(point)
        alone = (time.process_time() - started) / 100
        started = time.process_time()
        done = sum(map(len, solved_here(recipe, points)))
        batched = (time.process_time() - started) / done
        print(
            f"| `{growth}` | `{kernel}` | {batched * 1e6:,.0f} µs | {alone * 1e6:,.0f} µs"
            f" | {alone / batched:,.0f} |"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
