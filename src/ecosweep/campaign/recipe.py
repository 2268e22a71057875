"""Everything that decides a point's result, apart from its parameter values."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ecosweep.analyses.analysis import Analysis
from ecosweep.analyses.contract import Problem, Result
from ecosweep.analyses.options import Options
from ecosweep.arrays import Array
from ecosweep.campaign.code import code_identity
from ecosweep.models.slot import Slot

# All analyses share these tables. What a recipe takes from them enters its identity as data, so
# that a new option or catalog entry recomputes nothing else.
TABLES = ("ecosweep.analyses.options", "ecosweep.analyses.offers", "ecosweep.models.catalog")


def digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:20]


@dataclass(frozen=True)
class Recipe:
    """A point is a recipe and one value for each of its ``parameters``."""

    analysis: Analysis
    family: Any
    options: Options
    formulas: Mapping[str, Slot]
    along: tuple[float, ...] = ()

    @cached_property
    def uses(self) -> frozenset[str]:
        return self.family.parameters.union(*(slot.parameters for slot in self.formulas.values()))

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return tuple(sorted(self.uses - {getattr(self.options, "along", None)}))

    @property
    def coordinates(self) -> dict[str, tuple[str, ...]]:
        """The words along each dimension of the results that has them."""
        return {**self.family.coordinates, **self.options.coordinates}

    @cached_property
    def identity(self) -> dict[str, Any]:
        options = self.options.model_dump(exclude={"timeout"}, exclude_none=True)
        return {
            "analysis": self.analysis.name,
            "model": self.family.identity,
            "options": {k: v for k, v in options.items() if k not in self.options.formulas}
            | {name: slot.identity for name, slot in self.formulas.items()},
            "along": self.along,
            "variables": [[v.name, v.dims, v.words] for v in self.analysis.variables],
            "code": code_identity(self.analysis.modules, TABLES),
        }

    @cached_property
    def key(self) -> str:
        return digest(self.identity)

    def solve(self, point: Iterable[float]) -> Result:
        values = dict(zip(self.parameters, map(float, point), strict=True))
        if lacking := [name for name, value in values.items() if math.isnan(value)]:
            return Result(status="invalid", reason=f"{lacking[0]} has no value in this case")
        return self._solve(values)

    def _solve(self, values: dict[str, float]) -> Result:
        return self.analysis.solve(
            Problem(self.family, values, self.options, self.formulas, self.along)
        )

    def solve_many(self, points: Array) -> tuple[Array, dict[str, Array]]:
        """Which of the points the batched solver settles, and its columns of results."""
        whole = np.isnan(points).sum(axis=1) == 0
        if not whole.any():
            return whole, {}
        # A row that lacks a value borrows one that does not, and is then left to ``solve``.
        settled, columns = self._solve_many(
            np.where(whole[:, None], points, points[whole.argmax()])
        )
        return settled & whole, columns

    def _solve_many(self, points: Array) -> tuple[Array, dict[str, Array]]:
        values = dict(zip(self.parameters, points.T, strict=True))
        return self.analysis.solve_many(self.family, values, len(points), self.options)
