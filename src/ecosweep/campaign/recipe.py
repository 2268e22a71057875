"""Everything that decides a point's result, apart from its parameter values."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ecosweep import __version__
from ecosweep.analyses.contract import Problem, Result
from ecosweep.analyses.options import Options
from ecosweep.analyses.registry import Analysis
from ecosweep.models.integrodifference import IntegrodifferenceFamily
from ecosweep.models.slot import Slot


def digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:20]


@dataclass(frozen=True)
class Recipe:
    """A point is a recipe and one value for each of its ``parameters``."""

    analysis: Analysis
    family: IntegrodifferenceFamily
    options: Options
    formulas: Mapping[str, Slot]
    along: tuple[float, ...] = ()

    @cached_property
    def uses(self) -> frozenset[str]:
        return self.family.parameters.union(*(slot.parameters for slot in self.formulas.values()))

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return tuple(sorted(self.uses - {getattr(self.options, "along", None)}))

    @cached_property
    def identity(self) -> dict[str, Any]:
        options = self.options.model_dump(exclude={"timeout"}, exclude_defaults=True)
        return {
            "analysis": self.analysis.name,
            "model": self.family.identity,
            "options": options | {name: slot.identity for name, slot in self.formulas.items()},
            "along": self.along,
            "code": __version__,
        }

    @cached_property
    def key(self) -> str:
        return digest(self.identity)

    def solve(self, point: Iterable[float]) -> Result:
        values = dict(zip(self.parameters, map(float, point), strict=True))
        return self.analysis.solve(
            Problem(self.family, values, self.options, self.formulas, self.along)
        )
