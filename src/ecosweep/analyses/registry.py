"""The analyses on offer and the variables of each. Solvers are imported only when they run."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ecosweep.analyses import options
from ecosweep.analyses.contract import STATUSES, Problem, Result
from ecosweep.arrays import Array
from ecosweep.errors import InputError, InvalidModel, NotConverged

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
ATTRACTORS = ("extinct", "equilibrium", "cycle", "quasiperiodic", "chaotic", "unbounded")
EXTINCTIONS = ("plain", "essential")
ALLEE_EFFECTS = ("none", "weak", "strong")
ANSWERS = ("no", "yes")

# A kind of model is a type, with whatever else in it calls for other solvers.
INTEGRODIFFERENCE, MAP, PHENOLOGY = "integrodifference", "map", "phenology"
DIFFUSING, DISPERSING = "phenology with diffusion", "phenology with a kernel"
MODEL_MODULES = {
    INTEGRODIFFERENCE: "ecosweep.models.integrodifference",
    MAP: "ecosweep.models.map",
    PHENOLOGY: "ecosweep.models.phenology",
    DIFFUSING: "ecosweep.models.phenology",
    DISPERSING: "ecosweep.models.dispersing_phenology",
}


@dataclass(frozen=True)
class Variable:
    """One result. With ``words`` it is a flag. One named after its dimension is a coordinate."""

    name: str
    description: str
    dims: tuple[str, ...] = ()
    words: tuple[str, ...] = ()


@dataclass(frozen=True)
class Solver:
    """``module`` has a function ``solve(problem)``, and ``batched`` one called ``solve_many`` that
    settles the easy points of an array at once. ``seconds`` is a typical cost of a point. Any
    ``variables`` take the place of those of the analysis.
    """

    module: str
    seconds: float
    batched: str | None = None
    variables: tuple[Variable, ...] = ()


@dataclass(frozen=True)
class Analysis:
    """It has a solver for each kind of model that it makes sense for, and ``on`` picks one.

    ``records`` names the kinds of row in the CSV table,
    each by the variable that has one value for each such row. A result must have a number in one
    of the variables ``answers``, unless one of its flags is a word in ``unanswerable``.
    """

    name: str
    solvers: Mapping[str, Solver]
    options: type[options.Options]
    variables: tuple[Variable, ...]
    headline: str | None = None
    records: Mapping[str, str] = field(default_factory=dict)
    answers: tuple[str, ...] = ()
    unanswerable: tuple[str, ...] = ()
    kind: str = ""

    def on(self, kind: str) -> Analysis:
        if kind not in self.solvers:
            others = [name for name, analysis in ANALYSES.items() if kind in analysis.solvers]
            raise InputError(
                f"{self.name} does not work on {kind}. It works on: {', '.join(self.solvers)}."
                f" For {kind}, choose from: {', '.join(others)}."
            )
        return replace(self, kind=kind, variables=self.solvers[kind].variables or self.variables)

    @property
    def seconds(self) -> float:
        return self.solvers[self.kind].seconds

    @property
    def batched(self) -> str | None:
        return self.solvers[self.kind].batched

    @property
    def modules(self) -> tuple[str, ...]:
        """All the code that computes a point is reached from these."""
        named = self.solvers[self.kind].module, self.batched, MODEL_MODULES[self.kind]
        return tuple(filter(None, named))

    def solve(self, problem: Problem[Any]) -> Result:
        """Never raises: whatever goes wrong at a point becomes its status."""
        try:
            result: Result = importlib.import_module(self.modules[0]).solve(problem)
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


_SPEED = (
    Variable("speed", "invasion speed"),
    Variable("speed_error", "error estimate of the invasion speed"),
    Variable("linear_speed", "speed of the model linearised at zero density"),
    Variable("regime", "kind of front", words=REGIMES),
)
_YEARLY = (
    Variable("year", "year", ("year",)),
    Variable("yearly_speed", "advance of the front in the year", ("year",)),
    Variable("yearly_speed_error", "error estimate of the advance", ("year",)),
)

_INVASION_SPEED = Analysis(
    "invasion_speed",
    {
        INTEGRODIFFERENCE: Solver(
            "ecosweep.analyses.invasion_speed", 0.08, "ecosweep.batched.pulled_fronts"
        ),
        DIFFUSING: Solver(
            "ecosweep.analyses.diffusing.invasion_speed", 2.0, variables=_SPEED + _YEARLY
        ),
        DISPERSING: Solver("ecosweep.analyses.dispersing", 0.5),
    },
    options.InvasionSpeedOptions,
    (
        *_SPEED,
        Variable("sign_integral", "integral of f(n) - n up to the carrying capacity"),
        Variable("sign_integral_error", "error estimate of the sign integral"),
    ),
    headline="speed",
    answers=("speed",),
    unanswerable=("extinct", "nonspreading"),
)

_CRITICAL_PATCH_SIZE = Analysis(
    "critical_patch_size",
    {
        INTEGRODIFFERENCE: Solver("ecosweep.analyses.critical_patch_size", 0.1),
        DIFFUSING: Solver("ecosweep.analyses.diffusing.critical_patch_size", 1.0),
        DISPERSING: Solver("ecosweep.analyses.dispersing", 0.5),
    },
    options.Options,
    (
        Variable("critical_length", "critical patch length"),
        Variable("critical_length_error", "error estimate of the critical patch length"),
        Variable("peak_density", "peak density at the critical length"),
        Variable("peak_density_error", "error estimate of the peak density"),
    ),
    headline="critical_length",
    answers=("critical_length",),
)

_DIAGRAM = (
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
)
_DIAGRAM_WITHOUT_SPACE = tuple(
    replace(each, description=each.description.replace("peak ", "")) for each in _DIAGRAM
)

_BIFURCATION = Analysis(
    "bifurcation",
    {
        INTEGRODIFFERENCE: Solver("ecosweep.analyses.bifurcation", 2.0),
        MAP: Solver("ecosweep.analyses.maps.bifurcation", 0.5, variables=_DIAGRAM_WITHOUT_SPACE),
        PHENOLOGY: Solver(
            "ecosweep.analyses.maps.bifurcation", 2.0, variables=_DIAGRAM_WITHOUT_SPACE
        ),
        DISPERSING: Solver("ecosweep.analyses.dispersing", 10.0),
    },
    options.BifurcationOptions,
    _DIAGRAM,
    records={"equilibrium": "density", "event": "event_type"},
    answers=("density", "along_status"),
)

_SIMULATE = Analysis(
    "simulate",
    {
        INTEGRODIFFERENCE: Solver("ecosweep.analyses.simulate", 1.0),
        DIFFUSING: Solver("ecosweep.analyses.diffusing.simulate", 1.0),
        DISPERSING: Solver("ecosweep.analyses.dispersing", 1.0),
    },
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
    records={"density": "density"},
    answers=("density",),
)

_ORBIT = Analysis(
    "orbit",
    {
        MAP: Solver("ecosweep.analyses.maps.orbit", 0.001),
        PHENOLOGY: Solver("ecosweep.analyses.maps.orbit", 0.003),
    },
    options.OrbitOptions,
    (
        Variable("orbit", "density after the transient", ("iterate",)),
        Variable("orbit_error", "error estimate of the density, over all iterates"),
        Variable("period", "period of the attractor"),
        Variable("lyapunov", "Lyapunov exponent"),
        Variable("lyapunov_error", "error estimate of the Lyapunov exponent"),
        Variable("attractor", "kind of attractor", words=ATTRACTORS),
        Variable("extinction", "kind of extinction", words=EXTINCTIONS),
    ),
    headline="lyapunov",
    records={"iterate": "orbit"},
    answers=("orbit",),
)

_GROWTH_FUNCTION = Analysis(
    "growth_function",
    {
        MAP: Solver("ecosweep.analyses.maps.growth_function", 0.005),
        PHENOLOGY: Solver("ecosweep.analyses.maps.growth_function", 0.03),
    },
    options.Options,
    (
        Variable("allee_effect", "kind of Allee effect", words=ALLEE_EFFECTS),
        Variable("allee_threshold", "Allee threshold"),
        Variable("allee_threshold_error", "error estimate of the Allee threshold"),
        Variable("carrying_capacity", "carrying capacity"),
        Variable("carrying_capacity_error", "error estimate of the carrying capacity"),
        Variable("overcompensation", "whether growth overcompensates", words=ANSWERS),
        Variable("slope_at_zero", "first derivative of growth at zero density"),
        Variable("slope_at_zero_error", "error estimate of the first derivative"),
        Variable("curvature_at_zero", "second derivative of growth at zero density"),
        Variable("curvature_at_zero_error", "error estimate of the second derivative"),
        Variable("curve_density", "density in one generation", ("vertex",)),
        Variable("curve_growth", "density in the next generation", ("vertex",)),
        Variable("curve_growth_error", "error estimate of the next density", ("vertex",)),
    ),
    headline="carrying_capacity",
    answers=("curve_growth",),
)

ANALYSES = {
    analysis.name: analysis
    for analysis in (
        _INVASION_SPEED,
        _CRITICAL_PATCH_SIZE,
        _BIFURCATION,
        _SIMULATE,
        _ORBIT,
        _GROWTH_FUNCTION,
    )
}
