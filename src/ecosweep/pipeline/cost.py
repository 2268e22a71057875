"""Estimate the CPU time of points before they are computed."""

from __future__ import annotations

import importlib
import time
from contextlib import suppress
from functools import partial

import numpy as np

from ecosweep.arrays import Array
from ecosweep.campaign.recipe import Recipe
from ecosweep.pipeline.worker import Lost, Worker

_WORTH_A_TRIAL = 20
_FEW, _MANY = 16, 144
_CHEAPEST = 1e-5
BATCHED_BELOW = 2e-3
"""Seconds. Only a batched point costs less."""


def seconds_each(recipe: Recipe, points: Array, past: Array) -> float:
    """``past`` holds the times of stored points of this recipe, or of the one it was edited from.

    A batched point is thousands of times cheaper than another, so a sample shows how many are.
    """
    past = past[past > 0]  # the points of an archive have no times
    typical = float(past.mean()) if len(past) else recipe.analysis.seconds
    if not recipe.analysis.batched or len(points) < _WORTH_A_TRIAL:
        return typical
    sample = points[np.random.default_rng(0).choice(len(points), _FEW + _MANY)]
    with suppress(Exception):  # here, or each trial would import it again
        importlib.import_module(recipe.analysis.batched)
    try:
        with Worker(partial(_trial, recipe)) as worker:
            settled, batched = worker.call(sample, limit=10)
    except Lost:
        return typical
    slow = past[past > BATCHED_BELOW]
    return batched + (1 - settled) * (float(slow.mean()) if len(slow) else recipe.analysis.seconds)


def _trial(recipe: Recipe, sample: Array) -> tuple[float, float]:
    """The share that the batched solver settles, and what each further point costs it."""
    try:
        recipe.solve_many(sample[:1])
        times = [time.process_time()]
        for part in (sample[:_FEW], sample[_FEW:]):
            settled, _ = recipe.solve_many(part)
            times.append(time.process_time())
    except Exception:
        return 0.0, 0.0  # the job will say what went wrong, and at which point
    few, many = np.diff(times)
    return float(settled.mean()), max(float(many - few) / (_MANY - _FEW), _CHEAPEST)
