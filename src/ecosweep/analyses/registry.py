"""The analyses on offer and the variables of each. Solvers are imported only when they run."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecosweep.analyses import options
from ecosweep.analyses.contract import STATUSES, Problem, Result
from ecosweep.arrays import Array
from ecosweep.errors import InvalidModel, NotConverged

ALONG = "<along>"
"""Stands for the dimension of the parameter that a diagram runs along."""

# A word's position is its stored code, so these lists may only grow at the end.
REGIMES = ("pulled", "pushed", "accelerating", "fluctuating", "nonspreading", "extinct")
EVENT_TYPES = (
    "fold",
    "transcritical",
    "flip",
    "neimark_sacker",
    "hopf",
    "border_collision",
    "attractor_lost",
    "pitchfork",
)
OUTCOMES = ("extinction", "survival", "oscillation", "local_survival", "unbounded_growth")
STABILITIES = ("unstable", "stable")


@dataclass(frozen=True)
class Variable:
    """One result. With ``words`` it is a flag. One named after its dimension is a coordinate."""

    name: str
    description: str
    dims: tuple[str, ...] = ()
    words: tuple[str, ...] = ()


@dataclass(frozen=True)
class Analysis:
    """``solver`` names a module with a function ``solve(problem)``, and ``batched`` one with a
    function ``solve_many`` that settles the easy points of an array at once.

    ``seconds`` is a typical cost of a point. ``records`` names the kinds of row in the CSV table,
    each by the variable that has one value for each such row. A result must have a number in one
    of the variables ``answers``, unless one of its flags is a word in ``unanswerable``.
    """

    name: str
    solver: str
    model_types: tuple[str, ...]
    options: type[options.Options]
    variables: tuple[Variable, ...]
    seconds: float
    headline: str | None = None
    records: Mapping[str, str] = field(default_factory=dict)
    answers: tuple[str, ...] = ()
    unanswerable: tuple[str, ...] = ()
    batched: str | None = None

    @property
    def modules(self) -> tuple[str, ...]:
        return (self.solver, self.batched) if self.batched else (self.solver,)

    def solve(self, problem: Problem[Any]) -> Result:
        """Never raises: whatever goes wrong at a point becomes its status."""
        try:
            result: Result = importlib.import_module(self.solver).solve(problem)
            if lacking := self._lacking(result):
                cause = f"the solver returned NaN for {lacking}"
                return Result(
                    status="failed", reason="; ".join(filter(None, [cause, result.reason]))
                )
        except InvalidModel as error:
            return Result(status="invalid", reason=str(error))
        except NotConverged as error:
            return Result(status="failed", reason=str(error))
        except Exception as error:
            return Result(status="failed", reason=f"{type(error).__name__}: {error}")
        return result

    def solve_many(
        self, family: Any, values: Mapping[str, Array], count: int, chosen: Any
    ) -> tuple[Array, dict[str, Array]]:
        module = importlib.import_module(str(self.batched))
        settled, columns = module.solve_many(family, values, count, chosen)
        return settled, columns

    def _lacking(self, result: Result) -> str | None:
        """The variable that should hold a number and does not. Infinity counts as one."""
        values = result.values
        words = {value for value in values.values() if isinstance(value, str)}
        if result.status in ("invalid", "failed") or words & set(self.unanswerable):
            return None

        def empty(name: str) -> bool:
            value = np.asarray(values.get(name, np.nan))
            return value.dtype.kind == "f" and bool(np.isnan(value).all())

        if self.answers and all(map(empty, self.answers)):
            return self.answers[0]
        error = f"{self.headline}_error"
        if result.status == "ok" and error in values and empty(error):
            return error if np.isfinite(values[str(self.headline)]).all() else None
        return None


_INVASION_SPEED = Analysis(
    "invasion_speed",
    "ecosweep.analyses.invasion_speed",
    ("integrodifference",),
    options.InvasionSpeedOptions,
    (
        Variable("speed", "invasion speed"),
        Variable("speed_error", "error estimate of the invasion speed"),
        Variable("linear_speed", "speed of the model linearised at zero density"),
        Variable("regime", "kind of front", words=REGIMES),
        Variable("sign_integral", "integral of f(n) - n up to the carrying capacity"),
        Variable("sign_integral_error", "error estimate of the sign integral"),
    ),
    seconds=0.08,
    headline="speed",
    answers=("speed",),
    unanswerable=("extinct", "nonspreading"),
    batched="ecosweep.batched.pulled_fronts",
)

_CRITICAL_PATCH_SIZE = Analysis(
    "critical_patch_size",
    "ecosweep.analyses.critical_patch_size",
    ("integrodifference",),
    options.Options,
    (
        Variable("critical_length", "critical patch length"),
        Variable("critical_length_error", "error estimate of the critical patch length"),
        Variable("peak_density", "peak density at the critical length"),
        Variable("peak_density_error", "error estimate of the peak density"),
    ),
    seconds=0.1,
    headline="critical_length",
    answers=("critical_length",),
)

_BIFURCATION = Analysis(
    "bifurcation",
    "ecosweep.analyses.bifurcation",
    ("integrodifference",),
    options.BifurcationOptions,
    (
        Variable("density", "peak density of the equilibrium", (ALONG, "branch")),
        Variable("density_error", "error estimate of the peak density", (ALONG, "branch")),
        Variable("stable", "stability of the equilibrium", (ALONG, "branch"), STABILITIES),
        Variable("along_status", "status at each value of the diagram", (ALONG,), STATUSES),
        Variable("event_type", "kind of bifurcation", ("event",), EVENT_TYPES),
        Variable("event_value", "parameter value at the bifurcation", ("event",)),
        Variable("event_value_error", "error estimate of the parameter value", ("event",)),
        Variable("event_density", "peak density at the bifurcation", ("event",)),
        Variable("curve_value", "parameter value along the curves, for drawing", ("vertex",)),
        Variable("curve_density", "peak density along the curves, for drawing", ("vertex",)),
        Variable("curve_stable", "stability up to the next vertex", ("vertex",), STABILITIES),
    ),
    seconds=2.0,
    records={"equilibrium": "density", "event": "event_type"},
    answers=("density", "along_status"),
)

_SIMULATE = Analysis(
    "simulate",
    "ecosweep.analyses.simulate",
    ("integrodifference",),
    options.SimulateOptions,
    (
        Variable("time", "generation", ("time",)),
        Variable("x", "position", ("x",)),
        Variable("density", "population density", ("time", "x")),
        Variable("density_error", "error estimate of the density, over all positions", ("time",)),
        Variable("front", "rightmost position at which the density is at the level", ("time",)),
        Variable("front_error", "error estimate of the front position", ("time",)),
        Variable("front_level", "density that marks the front"),
        Variable("outcome", "state at the end of the simulation", words=OUTCOMES),
    ),
    seconds=1.0,
    records={"density": "density"},
    answers=("density",),
)

ANALYSES = {
    analysis.name: analysis
    for analysis in (_INVASION_SPEED, _CRITICAL_PATCH_SIZE, _BIFURCATION, _SIMULATE)
}
