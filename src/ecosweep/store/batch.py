"""The results of many points of one recipe, as columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecosweep.analyses.contract import STATUSES, Result
from ecosweep.analyses.registry import Analysis, Variable
from ecosweep.arrays import Array

FAILED = STATUSES.index("failed")


@dataclass(frozen=True)
class Batch:
    """Arrays run over points first. Flags are codes, and ragged values are padded with NaN."""

    points: Array
    status: Array
    reason: Array
    seconds: Array
    values: dict[str, Array]

    def __len__(self) -> int:
        return len(self.points)

    def take(self, rows: Array) -> Batch:
        values = {name: column[rows] for name, column in self.values.items()}
        return Batch(
            self.points[rows], self.status[rows], self.reason[rows], self.seconds[rows], values
        )


def batch_of(
    analysis: Analysis, points: Array, results: Sequence[Result], seconds: Sequence[float]
) -> Batch:
    return Batch(
        points,
        np.array([STATUSES.index(result.status) for result in results], dtype=np.int8),
        np.array([result.reason for result in results], dtype=object),
        np.array(seconds, dtype=float),
        {
            variable.name: stacked([_coded(variable, result)[None] for result in results])
            for variable in analysis.variables
        },
    )


def joined(batches: Sequence[Batch]) -> Batch:
    return Batch(
        np.concatenate([batch.points for batch in batches]),
        np.concatenate([batch.status for batch in batches]),
        np.concatenate([batch.reason for batch in batches]),
        np.concatenate([batch.seconds for batch in batches]),
        {name: stacked([batch.values[name] for batch in batches]) for name in batches[0].values},
    )


def stacked(arrays: Sequence[Array]) -> Array:
    """Concatenate along the first axis, padding the others."""
    shape = np.max([array.shape for array in arrays], axis=0)[1:]
    result = np.full((sum(len(array) for array in arrays), *shape), np.nan)
    start = 0
    for array in arrays:
        result[(slice(start, start + len(array)), *map(slice, array.shape[1:]))] = array
        start += len(array)
    return result


def _coded(variable: Variable, result: Result) -> Array:
    if variable.name not in result.values:
        return np.full((1,) * len(variable.dims), np.nan)
    value = result.values[variable.name]
    if isinstance(value, str):
        return np.array(float(variable.words.index(value)))
    if isinstance(value, list):
        return np.array([float(variable.words.index(word)) for word in value] or [np.nan])
    return np.asarray(value, dtype=float)
