"""Cut the points to compute into shards of about equal cost."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ecosweep.arrays import Array

SHORTEST = 1.5
"""Seconds of work below which a job's start-up costs more than running beside another saves."""
TARGET = 300.0
MOST = 2000
"""Shards in a study. Past this they grow longer, since Snakemake slows with each job it holds."""
_HALVINGS = 5


class Lengths(NamedTuple):
    """Of shards, in seconds. The last round is cut up further, into pieces down to ``finest``."""

    shortest: float = SHORTEST
    longest: float = math.inf
    finest: float = math.inf


def shard_count(
    points: int, seconds: float, slots: int, shortest: float = SHORTEST, longest: float = math.inf
) -> int:
    """Whole rounds of ``slots`` jobs, so that the last round leaves no core idle.

    ``longest`` is a limit that no shard may pass, however many that makes.
    """
    rounds = min(math.ceil(seconds / (slots * TARGET)), max(MOST // slots, 1))
    rounds = max(rounds, math.ceil(seconds / (slots * longest)))
    return min(max(min(rounds * slots, int(seconds / shortest)), 1), points)


def tapered(
    shards: list[dict[int, Array]], seconds: float, slots: int, finest: float
) -> list[dict[int, Array]]:
    """With the last round cut into halves, quarters and so on. ``seconds`` is the cost of all.

    Points differ in cost and cores in speed. Whichever is done first takes more of the pieces.
    """
    if not 1 < slots <= len(shards):
        return shards
    whole, last, each = shards[:-slots], shards[-slots:], seconds / len(shards)
    if each / 8 < finest:
        return shards  # every core would take as many of such large pieces as the next
    for _ in range(_HALVINGS):
        each /= 2
        if each < finest or len(whole) + 2 * len(last) > MOST:
            break
        halves = [dealt(shard, 2) for shard in last]
        whole += [first for first, _ in halves]
        last = [second for _, second in halves if second]
    return whole + last


def dealt(points: Mapping[int, Array], count: int) -> list[dict[int, Array]]:
    """Deal each recipe's points like cards, so the costly corner of a sweep is shared too.

    Each round goes in another order, lest a shard get the same end of a short axis every time.
    """
    shards: list[dict[int, Array]] = [{} for _ in range(count)]
    random, start = np.random.default_rng(0), 0
    for index, rows in points.items():
        whole, rest = divmod(len(rows), count)
        rounds = random.permuted(np.arange(whole * count).reshape(whole, count), axis=1)
        for turn, shard in enumerate(shards):
            place = (turn - start) % count
            taken = np.append(
                rounds[:, turn], np.arange(whole * count, len(rows))[place : place + 1]
            )
            if len(taken):
                shard[index] = rows[taken]
        start += rest
    return shards
