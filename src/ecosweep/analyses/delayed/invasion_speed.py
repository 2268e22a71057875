"""The speed at which the delay model spreads into empty territory.

The cheapest method that is known to be right decides:

1. Theory. If b(n) <= b'(0) n, the speed is the linear one, whatever the wake does.
2. The travelling wave, if births rise up to a single carrying capacity. For births that fall
   again, the wave with births held at their summit, if even that one is pulled.
3. Simulation, since the wake may swing, drag the front along or die. If the front is steady, its
   wave is then solved for, to the tighter tolerance.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from ecosweep.analyses.contract import SIMULATION_TOLERANCE, TOLERANCE, Problem, Result
from ecosweep.analyses.delayed.front import FollowedFront, followed
from ecosweep.analyses.delayed.history import History, typed_history
from ecosweep.analyses.delayed.linear import exponent, linear_speed
from ecosweep.analyses.delayed.uniform import Past, UniformRun
from ecosweep.analyses.delayed.wave import profile_of, speed_unit, travelling_wave
from ecosweep.analyses.fronts.front import Front, front_of_wave, result_of
from ecosweep.analyses.fronts.wave import WaveSpeed
from ecosweep.analyses.initial import Initial
from ecosweep.analyses.offers.delay import DelaySpeedOptions
from ecosweep.errors import InvalidModel, NotConverged
from ecosweep.models.delay import Delay
from ecosweep.models.growth_shape import Shape


def solve(problem: Problem[DelaySpeedOptions]) -> Result:
    model, options = problem.model(), problem.options
    if model.recruits.at_zero > 0:
        raise InvalidModel("birth is positive at zero density, so no territory stays empty")
    history = typed_history(problem, model.delay, 1 if options.direction == "right" else -1)
    if history and not history.empty_ends[1]:
        raise InvalidModel(f"the initial density must fall to zero to the {options.direction}")
    invasion = _Invasion(model, history, problem.level(), options.tolerance)
    front = invasion.front()
    scale = model.dispersal / model.generation
    result = result_of(front, invasion.linear, scale, options.tolerance)
    if len(model.shape.capacities):
        integral, error = model.shape.sign_integral(model.shape.capacity)
        result.values["sign_integral"] = model.mortality * integral
        result.values["sign_integral_error"] = model.mortality * error
    if options.profile and (found := invasion.wave_of(front)):
        x, density, error = profile_of(*found)
        result.values |= {
            "profile_position": x if options.direction == "right" else -x,
            "profile_density": density,
            "profile_density_error": error,
        }
    elif options.profile and np.isfinite(front.speed):
        result.note("no wave of this speed levels off behind the front, so there is no profile")
    return result


@dataclass
class _Invasion:
    """To the right."""

    model: Delay
    history: History | None
    level: float | None
    tolerance: float | None

    def __post_init__(self) -> None:
        model, rate = self.model, self.model.recruits.rate
        self.linear = linear_speed(model, rate) if 1 < rate < np.inf and model.moves else None
        self._solved: list[tuple[WaveSpeed, float]] = []

    def wave_of(self, front: Front) -> tuple[WaveSpeed, float] | None:
        """The wave that travels at the front's speed, and the density behind it."""
        if front.regime not in ("pulled", "pushed"):
            return None
        if not self._solved and self.model.moves:
            for behind in self.model.shape.capacities[:1]:
                self._wave(self.model, float(behind))
        for wave, behind in reversed(self._solved):
            if abs(wave.speed - front.speed) <= wave.error + front.error:
                return wave, behind
        return None

    def front(self) -> Front:
        model, history, rate = self.model, self.history, self.model.recruits.rate
        if not model.shape.viable or (history and history.height <= model.doom):
            return Front("extinct")
        decay = min(each.decay for each in history.profiles) if history else np.inf
        if (rate == np.inf and model.moves) or (rate > 1 and not decay):
            return Front("accelerating", np.inf, 0.0)
        if model.shape.growth is not model.recruits:
            # The formula turns negative somewhere. Growing from rarity shows whether that matters.
            start = Past.level(model.usual if model.doom else 1e-6 * model.usual)
            UniformRun(model, start, 1e-7).advance(200 * model.generation)
        front = self._from_steep_start() if model.moves else Front("nonspreading", 0.0, 0.0)
        if rate > 1 and decay < (self.linear.decay if self.linear else np.inf):
            # A shallow start keeps its own tail, which outruns the front that a steep one forms.
            speed = exponent(model, rate, decay) / decay
            if speed > front.speed:
                return Front("pulled", speed, 1e-12 * (speed + model.mortality / decay))
        return front

    def _from_steep_start(self) -> Front:
        model, shape, linear = self.model, self.model.shape, self.linear
        if linear and shape.sublinear:
            return Front("pulled", linear.speed, linear.error)
        if shape.unbounded:
            raise InvalidModel("there is no carrying capacity: births outweigh deaths for ever")
        if shape.monotone and len(shape.capacities) == 1:
            wave = self._wave(model, shape.capacity)
            if wave and not linear and self.history and np.isnan(self._followed(0, 0.05).speed):
                return Front("extinct", simulated=True)
            if wave:
                return wave
        elif linear and shape.summit:
            capped: Any = model.recruits.capped(shape.summit)
            if len(capacities := Shape(capped).capacities) == 1:
                wave = self._wave(replace(model, recruits=capped), float(capacities[0]))
                if wave and wave.regime == "pulled":
                    return wave
        return self._from_simulation()

    def _wave(self, model: Delay, behind: float, run: FollowedFront | None = None) -> Front | None:
        guess = (run.speed, (run.last.x, run.last.density)) if run and run.last else None
        with suppress(NotConverged):
            wave = travelling_wave(model, behind, self.linear, self.tolerance or TOLERANCE, guess)
            if model is self.model:
                self._solved.append((wave, behind))
            return front_of_wave(wave)
        return None

    def _followed(self, refinement: int, tolerance: float) -> FollowedFront:
        model, shape = self.model, self.model.shape
        step = Initial(lambda x: model.usual * ndtr(-2 * x / model.dispersal), np.empty(0))
        # A low level follows the foremost of stacked fronts, and is still crossed in a crash.
        level = self.level or model.doom or float(shape.capacities[0]) / 4
        history = self.history or History.steady(step)
        return followed(model, history, self.linear, level, tolerance, refinement)

    def _from_simulation(self) -> Front:
        tolerance, linear = self.tolerance or SIMULATION_TOLERANCE, self.linear
        fine = self._followed(0, max(tolerance, SIMULATION_TOLERANCE))
        if wave := self._settled(fine):
            return wave
        for refinement in (1, 2, 3):
            coarse, fine = fine, self._followed(refinement, tolerance)
            if np.isnan([coarse.speed, fine.speed]).all():
                return Front("extinct", simulated=True)
            change = np.nan_to_num(abs(fine.speed - coarse.speed), nan=np.inf, posinf=np.inf)
            error, allowed = fine.error + change, tolerance * speed_unit(self.model, fine.speed)
            if linear and fine.pulled and coarse.pulled:
                # The error is how far a pushed front could be ahead, and yet hide in the lag.
                return Front("pulled", linear.speed, max(allowed / 4, fine.error / 8), True)
            if error <= allowed or fine.spent:
                break
        if np.isnan(fine.speed):
            return Front("extinct", np.nan, np.inf, True)
        if not self._steady(coarse) and (wave := self._settled(fine)):
            return wave
        regime = "pushed" if self._steady(fine) or self.model.shape.monotone else "fluctuating"
        stuck = not fine.speed and not self.model.shape.monotone
        return Front("nonspreading" if stuck else regime, fine.speed, error, True)

    def _steady(self, run: FollowedFront) -> bool:
        return run.swing < 5e-3 * max(abs(run.speed), 10 * speed_unit(self.model, 0.0))

    def _settled(self, run: FollowedFront) -> Front | None:
        """The wave that a steady front has become."""
        if run.last is None or not self._steady(run):
            return None
        slack = 3 * run.error + 5e-3 * max(abs(run.speed), 10 * speed_unit(self.model, 0.0))
        for behind in self.model.shape.capacities:
            if run.last.density.max() > behind / 2:
                wave = self._wave(self.model, float(behind), run)
                if wave and abs(wave.speed - run.speed) <= slack and wave.error < slack / 100:
                    return wave
        return None
