"""Compute the points of a shard into the store."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from pathlib import Path

from ecosweep.analyses.contract import Result
from ecosweep.arrays import Array
from ecosweep.campaign.recipe import Recipe
from ecosweep.pipeline.frozen import read_shard, thaw_study
from ecosweep.store.batch import Batch, batch_of
from ecosweep.store.files import write_json
from ecosweep.store.points import Store

SAVE_EVERY = 30.0
REPORT_EVERY = 0.5


def solved(
    recipe: Recipe, points: Array, on_point: Callable[[], None] = lambda: None
) -> Iterator[Batch]:
    """The results in order, in batches of about ``SAVE_EVERY`` seconds."""
    results: list[Result] = []
    seconds: list[float] = []
    opened = time.perf_counter()
    for end, point in enumerate(points, start=1):
        started = time.perf_counter()
        results.append(recipe.solve(point))
        seconds.append(time.perf_counter() - started)
        on_point()
        if end == len(points) or time.perf_counter() - opened > SAVE_EVERY:
            yield batch_of(recipe.analysis, points[end - len(results) : end], results, seconds)
            results, seconds, opened = [], [], time.perf_counter()


def compute_shard(study_file: Path, shard: Path, receipt: Path) -> None:
    study, store = thaw_study(study_file), Store(Path("store"))
    done, reported = 0, 0.0

    def report() -> None:
        nonlocal done, reported
        done += 1
        if time.monotonic() - reported > REPORT_EVERY:
            write_json(receipt.with_suffix(".progress"), {"points": done})
            reported = time.monotonic()

    planned = read_shard(shard)
    for index, points in planned.items():
        recipe = study.recipes[index]
        for batch in solved(recipe, store.missing(recipe, points), report):
            store.add(recipe, batch)
    write_json(receipt, {"points": sum(len(points) for points in planned.values())})
