"""The time and memory that a shard asks for, at each attempt."""

from __future__ import annotations

import math

from ecosweep.clusters.site import Site

_START_SECONDS, _MARGIN = 120, 3
_BASE_MEGABYTES, _BYTES_A_POINT = 1000, 300


def minutes_for(seconds: float, attempt: int, attempts: int, site: Site) -> int:
    """``seconds`` is the estimated CPU time. Short requests leave the queue sooner."""
    first = math.ceil((_START_SECONDS + _MARGIN * seconds) / 60)
    return _raised(first, 4, attempt, attempts, site.minutes)


def megabytes_for(points: int, attempt: int, attempts: int, site: Site) -> int:
    """Results are saved as they come, so only the solver and the list of points need room."""
    first = _BASE_MEGABYTES + points * _BYTES_A_POINT // 2**20
    return _raised(first, 2, attempt, attempts, site.megabytes)


def _raised(first: int, factor: int, attempt: int, attempts: int, most: int) -> int:
    """The last attempt gets all that the site allows, however wrong the estimate was."""
    return most if attempt >= attempts else min(first * factor ** (attempt - 1), most)
