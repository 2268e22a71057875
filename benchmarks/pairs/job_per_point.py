"""1,000 cheap points as a whole command, against Snakemake with one ``script:`` job for each.

The points are pulled fronts with Beverton-Holt growth and a Laplace kernel. Both sides have two
cores, and the clock is wall time. Ours ends with a dataset, a table, a figure and a report, and
theirs with one table.

Their script finds the least log(R M(s))/s. One version calls SciPy, as most users would. The other
bisects with the standard library alone, so that a job costs as little as a script can. Snakemake
gets its greedy scheduler, which is the quicker. It runs 4 points and then some more, and the line
through those two times is carried on to 1,000, so its start-up counts once.
"""

from __future__ import annotations

import csv
import math
import tempfile
from pathlib import Path

from commands import measured, run_study
from pairing import Measurement, Row

RATES, ALPHAS, FEW = 250, 4, 4
STUDY = {
    "analysis": "invasion_speed",
    "model": {
        "type": "integrodifference",
        "growth": "beverton_holt(R=R)",
        "kernel": "laplace(alpha=alpha)",
    },
    "parameters": {
        "R": {"from": 1.1, "to": 10, "points": RATES},
        "alpha": list(range(1, ALPHAS + 1)),
    },
}
SNAKEFILE = """
RATES = [1.1 + 8.9 * i / max(config["rates"] - 1, 1) for i in range(config["rates"])]

rule table:
    input: expand("points/{R}_{alpha}.csv", R=RATES, alpha=range(1, config["alphas"] + 1))
    output: "study.csv"
    shell: "(echo R,alpha,speed; cat {input}) > {output}"

rule point:
    output: "points/{R}_{alpha}.csv"
    script: "point.py"
"""
SCRIPT = """
from math import log

R, alpha = float(snakemake.wildcards.R), float(snakemake.wildcards.alpha)
{method}
with open(snakemake.output[0], "w") as file:
    print(R, alpha, speed, sep=",", file=file)
"""
WITH_SCIPY = """
from scipy.optimize import minimize_scalar

speed = minimize_scalar(lambda s: log(R / (1 - (s / alpha) ** 2)) / s, bounds=(0, alpha)).fun
"""
BISECTION = """
low, high = 0, 1
for _ in range(30):
    u = (low + high) / 2
    low, high = (u, high) if 2 * u * u / (1 - u * u) < log(R / (1 - u * u)) else (low, u)
speed = log(R / (1 - u * u)) / (u * alpha)
"""
BASELINES = {
    "Snakemake, a script with SciPy": (WITH_SCIPY, 44),
    "Snakemake, a script with the standard library": (BISECTION, 104),
}


def error_of(table: Path) -> float:
    """With w = 1/(1 - (s/alpha)^2), the minimum has 2 (w - 1) = log(R w): Lambert's W solves it."""
    from scipy.special import lambertw

    errors = []
    for row in csv.DictReader(table.read_text().splitlines()):
        R, alpha, speed = (float(row[name]) for name in ("R", "alpha", "speed"))
        w = -lambertw(-2 * math.exp(-2) / R, -1).real / 2
        errors.append(abs(speed * alpha / (2 * math.sqrt(w * (w - 1))) - 1))
    return max(errors)


def theirs(home: Path, name: str, method: str, points: int) -> Measurement:
    runs = []
    for count in (FEW, points):
        folder = Path(tempfile.mkdtemp(dir=home))
        (folder / "Snakefile").write_text(SNAKEFILE)
        (folder / "point.py").write_text(SCRIPT.format(method=method))
        words = ["--cores", "2", "--scheduler", "greedy", "--quiet", "all", "--config"]
        words += [f"rates={count // ALPHAS}", f"alphas={ALPHAS}"]
        runs.append(measured(folder, "snakemake", *words))
    few, many = runs
    each = (many.seconds - few.seconds) / (points - FEW)
    start_up = few.seconds - FEW * each
    whole = start_up + RATES * ALPHAS * each
    error = error_of(folder / "study.csv")
    return Measurement(name, math.nan, error, many.megabytes, start_up, whole)


def compare() -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        usage, dataset = run_study(home, "ours", STUDY, "--cores", "2")
        error = error_of(dataset.with_suffix(".csv"))
        ours = Measurement("ecosweep", math.nan, error, usage.megabytes, command=usage.seconds)
        return [
            Row("1,000 cheap points", ours, theirs(home, name, *baseline), 20, "command")
            for name, baseline in BASELINES.items()
        ]
