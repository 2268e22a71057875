"""The analyses that several kinds of model share, and the words of their flags."""

from __future__ import annotations

from dataclasses import replace

from ecosweep.analyses import options
from ecosweep.analyses.analysis import ALONG, Analysis, Variable
from ecosweep.analyses.contract import STATUSES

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

DENSITY = {"n": "the density"}
IN_SPACE = {"x": "the position", "none": "the kernel without movement"}


def by_species(variables: tuple[Variable, ...], *names: str) -> tuple[Variable, ...]:
    """The variables of these names gain a last dimension."""
    return tuple(
        replace(each, dims=(*each.dims, "species")) if each.name in names else each
        for each in variables
    )


SPEED = (
    Variable("speed", "invasion speed"),
    Variable("speed_error", "error estimate of the invasion speed"),
    Variable("linear_speed", "speed of the model linearised at zero density"),
    Variable("regime", "kind of front", words=REGIMES),
)

INVASION_SPEED = Analysis(
    "invasion_speed",
    options.InvasionSpeedOptions,
    (
        *SPEED,
        Variable("sign_integral", "integral of f(n) - n up to the carrying capacity"),
        Variable("sign_integral_error", "error estimate of the sign integral"),
    ),
    headline="speed",
    answers=("speed",),
    unanswerable=("extinct", "nonspreading"),
    figure="yearly.draw_speeds",
)

CRITICAL_PATCH_SIZE = Analysis(
    "critical_patch_size",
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

DIAGRAM = (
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
DIAGRAM_WITHOUT_SPACE = tuple(
    replace(each, description=each.description.replace("peak ", "")) for each in DIAGRAM
)

BIFURCATION = Analysis(
    "bifurcation",
    options.BifurcationOptions,
    DIAGRAM,
    records={"equilibrium": "density", "event": "event_type"},
    answers=("density", "along_status"),
    figure="diagram.draw_diagram",
)

SIMULATE = Analysis(
    "simulate",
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
    figure="spacetime.draw_spacetime",
)

ORBIT = Analysis(
    "orbit",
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
    figure="orbit.draw_orbit",
)

GROWTH_FUNCTION = Analysis(
    "growth_function",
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
    figure="growth.draw_growth",
)

ANALYSES = (INVASION_SPEED, CRITICAL_PATCH_SIZE, BIFURCATION, SIMULATE, ORBIT, GROWTH_FUNCTION)
