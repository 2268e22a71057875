"""The analyses on offer and the variables of each. Solvers are imported only when they run."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ecosweep.analyses import options
from ecosweep.analyses.contract import STATUSES, Problem, Result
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
    """``solver`` names a module with a function ``solve(problem)``.

    ``seconds`` is a typical cost of a point. ``records`` names the kinds of row in the CSV table,
    each by the variable that has one value for each such row.
    """

    name: str
    solver: str
    model_types: tuple[str, ...]
    options: type[options.Options]
    variables: tuple[Variable, ...]
    seconds: float
    headline: str | None = None
    records: Mapping[str, str] = field(default_factory=dict)

    def solve(self, problem: Problem[Any]) -> Result:
        """Never raises: whatever goes wrong at a point becomes its status."""
        try:
            result: Result = importlib.import_module(self.solver).solve(problem)
        except InvalidModel as error:
            return Result(status="invalid", reason=str(error))
        except NotConverged as error:
            return Result(status="failed", reason=str(error))
        except Exception as error:
            return Result(status="failed", reason=f"{type(error).__name__}: {error}")
        return result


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
)

ANALYSES = {
    analysis.name: analysis
    for analysis in (_INVASION_SPEED, _CRITICAL_PATCH_SIZE, _BIFURCATION, _SIMULATE)
}
