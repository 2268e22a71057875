"""A heavy campaign on two cores, locally and on Dask, against ``--cores 1``.

The points are fronts of an invader with an Allee effect among resident competitors. Each side is
the whole command from nothing, figure and report included, and the clock is wall time, so the
machine must be quiet. Dask's time includes starting and stopping its cluster, which the run on one
core is spared. All three must give the same data.
"""

from __future__ import annotations

import math
import sys
import tempfile
from pathlib import Path

from commands import run_study
from pairing import Measurement, Row

SIZES = (27, 47)
"""Values on each of two axes. Fixed costs weigh less in the larger campaign."""
WAYS = {
    "one core": ("--cores", "1"),
    "local": ("--cores", "2"),
    "Dask": ("--cores", "2", "--executor", "dask"),
}


def study(side: int) -> dict[str, object]:
    species = {
        "u": {"growth": "R*u^2 / (1 + (R - 1)*u^2 + b*v)", "kernel": "laplace(alpha=1)"},
        "v": {"growth": "1.5*v / (1 + 0.5*(v + 1.5*u))", "kernel": "gaussian(sigma=1)"},
    }
    return {
        "analysis": "invasion_speed",
        "options": {"invader": "u"},
        "model": {"type": "integrodifference", "species": species},
        "parameters": {
            "R": {"from": 8, "to": 16, "points": side},
            "b": {"from": 0.1, "to": 0.5, "points": side},
        },
    }


def compare() -> list[Row]:
    return [row for side in SIZES for row in rows_at(side)]


def rows_at(side: int) -> list[Row]:
    import xarray as xr

    import ecosweep

    ecosweep.compute(study(2))  # so that no side pays for the first compilation
    times, datasets = {}, []
    with tempfile.TemporaryDirectory() as scratch:
        for number, (way, words) in enumerate(WAYS.items()):
            usage, path = run_study(Path(scratch), f"way{number}", study(side), *words)
            times[way] = Measurement(
                way, math.nan, megabytes=usage.megabytes, command=usage.seconds
            )
            datasets.append(xr.load_dataset(path))
    if not all(datasets[0].equals(each) for each in datasets[1:]):
        sys.exit("the executors gave different data")
    one = times.pop("one core")
    return [
        Row(f"{side**2:,} fronts of two species on two cores, {way}", two, one, 1.8, "command")
        for way, two in times.items()
    ]
