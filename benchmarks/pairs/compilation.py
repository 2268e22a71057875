"""What Numba's one-time compilation costs: the first process ever, beside every later one.

Each kind of work is run with an empty NUMBA_CACHE_DIR, and then again with what that run left.
"""

from __future__ import annotations

import math
import os
from tempfile import TemporaryDirectory
from unittest.mock import patch

from pairing import Row, measure

WORK = {
    "ricker_orbit": "maps",
    "uniform_orbit": "phenology",
    "bistable_speed": "reaction-diffusion",
    "delay_without_space": "delay",
}


def compare() -> list[Row]:
    rows = []
    for pair, work in WORK.items():
        with TemporaryDirectory() as folder, patch.dict(os.environ, NUMBA_CACHE_DIR=folder):
            first, later = (measure(f"pairs.{pair}", 0, lambda _: math.nan) for _ in range(2))
        first = first._replace(name="ecosweep's first run, which compiles")
        rows.append(Row(f"{work}, with the loops on disk", later, first, None, "command"))
    return rows
