"""The speed at which a population spreads into empty territory.

The cheapest method that is known to be right decides:

1. Theory. With f'(0) > 1, a fat tail accelerates, and f(n) <= f'(0) n gives the linear speed.
2. The travelling wave, if f rises to a single carrying capacity: then every front tends to it.
3. Simulation otherwise, since such a front may fluctuate or stall. If it settles down, the wave
   that it settled to is solved for, to the tighter tolerance.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ecosweep.analyses.contract import SIMULATION_TOLERANCE, TOLERANCE, Problem, Result
from ecosweep.analyses.fronts.front import Front, front_of_run, front_of_wave, result_of
from ecosweep.analyses.fronts.one_species import trial_of
from ecosweep.analyses.fronts.simulated import SimulatedFront, simulate_front
from ecosweep.analyses.fronts.wave import WaveSpeed, wave_speed
from ecosweep.analyses.fronts.wave_guess import first_guess
from ecosweep.analyses.initial import Initial, block, invading_initial
from ecosweep.analyses.linear_speed import LinearSpeed, linear_speed, speed_of_decay
from ecosweep.analyses.options import InvasionSpeedOptions
from ecosweep.errors import InvalidModel, NotConverged
from ecosweep.models.growth_shape import Shape, shape_of
from ecosweep.numerics.kernel import Kernel


def solve(problem: Problem[InvasionSpeedOptions]) -> Result:
    model = problem.model()
    kernel = model.kernel if problem.options.direction == "right" else model.kernel.mirrored
    shape = shape_of(model.growth)
    if model.growth.at_zero > 0:
        raise InvalidModel("growth is positive at zero density, so no territory stays empty")
    initial = invading_initial(problem)
    invasion = Invasion(shape, kernel, problem.options.tolerance, initial, problem.level())
    front = invasion.front()
    result = result_of(front, invasion.linear, kernel.scale, problem.options.tolerance)
    if len(shape.capacities):
        integral, error = shape.sign_integral(shape.capacity)
        result.values |= {"sign_integral": integral, "sign_integral_error": error}
    return result


@dataclass
class Invasion:
    """An invasion to the right."""

    shape: Shape
    kernel: Kernel
    tolerance: float | None = None
    initial: Initial | None = None
    level: float | None = None

    def __post_init__(self) -> None:
        rate = self.shape.growth.rate
        self.linear = linear_speed(rate, self.kernel) if rate > 1 else None

    def front(self) -> Front:
        shape, initial = self.shape, self.initial
        if not shape.viable or (initial and not initial.function(initial.samples).any()):
            return Front("extinct")
        if self.kernel.motionless:
            return self._in_place()
        if self._accelerates():
            return Front("accelerating", np.inf, 0.0)
        front = self._from_steep_start()
        if self.linear and initial and initial.decay < self.linear.decay:
            # A shallow start keeps its own tail, which outruns the front that a steep one forms.
            speed = speed_of_decay(shape.growth.rate, self.kernel, initial.decay)
            if speed > front.speed:
                return Front("pulled", speed, self.linear.error * self.linear.decay / initial.decay)
        return front

    def _in_place(self) -> Front:
        if self.initial:
            if self.initial.function(self.initial.samples).max() < self.shape.threshold:
                return Front("extinct")
            if self.linear and self.initial.decay < np.inf:
                gain = np.log(self.shape.growth.rate)
                if not self.initial.decay:
                    return Front("accelerating", np.inf, 0.0)
                return Front("pulled", gain / self.initial.decay, 1e-13 * gain / self.initial.decay)
        return Front("nonspreading", 0.0, 0.0)

    def _accelerates(self) -> bool:
        if self.linear:
            return self.linear.speed == np.inf or bool(self.initial and self.initial.decay == 0)
        power = self.kernel.tail().power
        if self.shape.growth.rate < 1 or self.shape.threshold or power == np.inf:
            return False
        # At f'(0) = 1, with f(n) - n ~ n^p and a tail |x|^-power, a wave would fall off
        # as x^(2 - power). That must tend to zero, and its p-th power must be integrable.
        onset = self.shape.onset_exponent()
        return power < 2 + 1e-9 or onset <= 1 or power < 2 + 1 / (onset - 1) - 1e-6

    def _from_steep_start(self) -> Front:
        shape, linear = self.shape, self.linear
        if linear and (linear.decay == np.inf or (shape.sublinear and shape.positive)):
            return _pulled(linear)
        shape.require_capacity()
        if shape.monotone and len(shape.capacities) == 1:
            wave = self._wave(shape.capacity)
            if wave and not linear and self.initial and self._simulated().extinct:
                return Front("extinct")
            if wave:
                return front_of_wave(wave)
        elif linear and shape.positive and shape.summit and self._collocates:
            # Holding f at its summit can only speed the front up.
            bound = Invasion(
                shape_of(shape.growth.capped(shape.summit)), self.kernel, self.tolerance
            )
            if len(bound.shape.capacities) == 1:
                wave = bound._wave(bound.shape.capacity)
                if wave and wave.pulled:
                    return front_of_wave(wave)
        return self._from_simulation(self._simulated())

    @property
    def _collocates(self) -> bool:
        """Whether the wave is continuous, which point masses in the kernel can prevent."""
        atoms = len(self.kernel.atoms)
        return bool(self.kernel.density) and not (atoms and self.shape.growth.jumps.any())

    def _wave(self, behind: float, guess: SimulatedFront | None = None) -> WaveSpeed | None:
        if not self._collocates:
            return None
        profile = (guess.window.x, guess.window.density) if guess else None
        tolerance = self.tolerance or TOLERANCE
        try:
            start = first_guess(self.shape.growth, self.kernel, behind, self.linear, profile)
            return wave_speed(*start, self.linear, tolerance)
        except NotConverged:
            return None

    def _simulated(self) -> SimulatedFront:
        shape = self.shape
        # A low level follows the foremost of stacked fronts, and is still crossed in a crash.
        level = self.level or shape.threshold or float(shape.capacities[0]) / 4
        initial = self.initial or block(shape.capacity, -np.inf, 0.0)
        tolerance = self.tolerance or SIMULATION_TOLERANCE
        return simulate_front(trial_of(shape, self.kernel, self.linear, initial, level), tolerance)

    def _from_simulation(self, run: SimulatedFront) -> Front:
        fluctuating = run.fluctuating and not self.shape.monotone
        if not run.extinct and not fluctuating and (self.shape.monotone or not run.stalled):
            slack = 3 * run.error + 1e-3 * self.kernel.scale
            for behind in self.shape.capacities:
                wave = (
                    self._wave(float(behind), run)
                    if run.window.density.max() > behind / 2
                    else None
                )
                if wave and abs(wave.speed - run.speed) <= slack and wave.error <= run.error:
                    return front_of_wave(wave)
        return front_of_run(run, self.linear, fluctuating)


def _pulled(linear: LinearSpeed) -> Front:
    return Front("pulled", linear.speed, linear.error)
