"""The solvers of the delay model, and the analysis of its stationary waves."""

from __future__ import annotations

from typing import ClassVar

from pydantic import Field

from ecosweep.analyses.analysis import Analysis, Kind, Solver, Variable
from ecosweep.analyses.offers.continuous_time import (
    HISTORY_IN_TIME,
    PROFILE,
    ContinuousSimulateOptions,
)
from ecosweep.analyses.offers.standard import (
    ANSWERS,
    ATTRACTORS,
    DENSITY,
    DIAGRAM_WITHOUT_SPACE,
    SPEED,
)
from ecosweep.analyses.options import Count, InvasionSpeedOptions, Options

# A word's position is its stored code, so these lists may only grow at the end.
WAVE_TYPES = ("pulse", "dip", "front", "periodic")
EQUILIBRIUM_TYPES = ("saddle", "centre")

_HISTORY = "The density from one delay ago up to time zero, a formula in {}."


class DelaySimulateOptions(ContinuousSimulateOptions):
    formulas: ClassVar[dict[str, tuple[str, ...]]] = {"initial": ("x", "t"), "level": ()}

    initial: str | float | None = Field(None, description=_HISTORY.format("x and t"))


class DelaySeriesOptions(DelaySimulateOptions):
    frames: Count = Field(
        500, ge=1, le=100_000, description="How many evenly spaced times are kept after the start."
    )


class DelaySpeedOptions(InvasionSpeedOptions):
    formulas: ClassVar[dict[str, tuple[str, ...]]] = {"initial": ("x", "t"), "level": ()}

    initial: str | float | None = Field(None, description=_HISTORY.format("x and t"))
    profile: bool = Field(False, description="Whether to solve for the profile of the wave too.")


class DelayOrbitOptions(Options):
    formulas: ClassVar[dict[str, tuple[str, ...]]] = {"initial": ("t",)}

    initial: str | float | None = Field(None, description=_HISTORY.format("t"))
    transient: float = Field(
        0, ge=0, description="The least time to discard. The run goes on until it has settled."
    )
    keep: Count = Field(64, ge=1, le=10_000, description="How many peaks and troughs to keep.")


def _estimated(name: str, description: str, *dims: str) -> tuple[Variable, Variable]:
    error = Variable(f"{name}_error", f"error estimate of the {description}", dims)
    return Variable(name, description, dims), error


_ORBIT = (
    Variable("orbit", "density at successive peaks and troughs", ("iterate",)),
    Variable("orbit_error", "error estimate of the density, over all peaks and troughs"),
    *_estimated("amplitude", "amplitude, from trough to peak"),
    *_estimated("period", "period"),
    *_estimated("peak_density", "highest density"),
    *_estimated("trough_density", "lowest density"),
    *_estimated("lyapunov", "Lyapunov exponent"),
    Variable("attractor", "kind of attractor", words=ATTRACTORS),
)

_ALONG_WAVE = ("wave", "vertex")
STATIONARY_WAVES = Analysis(
    "stationary_waves",
    Options,
    (
        Variable("pulse_exists", "whether a stationary pulse exists", words=ANSWERS),
        *_estimated("pulse_height", "height of the stationary pulse"),
        Variable("front_exists", "whether a stationary front exists", words=ANSWERS),
        *_estimated("front_mortality", "mortality at which a front stands still"),
        Variable("equilibrium_density", "density at the equilibrium", ("equilibrium",)),
        Variable("equilibrium_type", "kind of equilibrium", ("equilibrium",), EQUILIBRIUM_TYPES),
        Variable("wave_type", "kind of stationary wave", ("wave",), WAVE_TYPES),
        Variable("wave_base", "density at the left end of the wave", ("wave",)),
        *_estimated("wave_extreme", "density furthest from the base", "wave"),
        Variable("profile_position", "position", _ALONG_WAVE),
        Variable("profile_position_error", "error estimate of the positions", ("wave",)),
        Variable("profile_density", "density", _ALONG_WAVE),
        Variable("profile_slope", "slope of the density", _ALONG_WAVE),
        Variable("curve_density", "density along the potential, for drawing", ("node",)),
        Variable("curve_potential", "potential: integral of net growth over diffusion", ("node",)),
    ),
    headline="pulse_height",
    answers=("curve_potential",),
    figure="stationary.draw_stationary",
)

_RESERVED = DENSITY | {"x": "the position", "t": "the time"}
_ANYWHERE = {
    "bifurcation": Solver(
        "ecosweep.analyses.delayed.bifurcation",
        0.5,
        variables=(
            *DIAGRAM_WITHOUT_SPACE,
            *_estimated("event_period", "period of the cycles born at a Hopf point", "event"),
        ),
    ),
    "orbit": Solver(
        "ecosweep.analyses.delayed.orbit",
        0.02,
        variables=_ORBIT,
        options=DelayOrbitOptions,
        figure="cycles.draw_cycles",
    ),
}


def _simulate(seconds: float, options: type[Options]) -> Solver:
    return Solver(
        "ecosweep.analyses.delayed.simulate",
        seconds,
        variables=HISTORY_IN_TIME,
        options=options,
        figure="outcomes.draw_runs",
    )


DELAY = Kind(
    "delay",
    "ecosweep.models.delay",
    _RESERVED,
    {**_ANYWHERE, "simulate": _simulate(0.01, DelaySeriesOptions)},
)

DELAY_IN_SPACE = Kind(
    "delay with diffusion",
    "ecosweep.models.delay",
    _RESERVED,
    {
        **_ANYWHERE,
        "simulate": _simulate(1.0, DelaySimulateOptions),
        "invasion_speed": Solver(
            "ecosweep.analyses.delayed.invasion_speed",
            0.5,
            variables=(
                *SPEED,
                *_estimated("sign_integral", "integral of births less deaths"),
                *PROFILE,
            ),
            options=DelaySpeedOptions,
            figure="profiles.draw_fronts",
        ),
        "stationary_waves": Solver("ecosweep.analyses.delayed.stationary", 0.03),
    },
)

ANALYSES = (STATIONARY_WAVES,)
KINDS = (DELAY, DELAY_IN_SPACE)
