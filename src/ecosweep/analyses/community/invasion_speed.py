"""The speed of an invader with several stages, or among residents, and what it leaves behind.

1. Theory. If no term ever exceeds its linearisation, the dominant eigenvalue gives the speed.
2. The travelling wave, from a short simulation, if the model keeps order along it.
3. Simulation otherwise. If that settles down, the wave that it settled to is solved for.

A term that only a crowd gives rise to may carry offspring beyond the leading edge, as dispersal
that rises with density does. The edge then says little of the front, which is simulated first.
"""

from __future__ import annotations

from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from ecosweep.analyses.community.edge import Edge, LifeCycle
from ecosweep.analyses.community.sides import Sides
from ecosweep.analyses.community.wake import add_wake
from ecosweep.analyses.community.wave import wave_from
from ecosweep.analyses.community.window import CommunityWindow, Contest
from ecosweep.analyses.contract import SIMULATION_TOLERANCE, TOLERANCE, Problem, Result
from ecosweep.analyses.fronts.averaging import smooth_mean
from ecosweep.analyses.fronts.front import Front, front_of_run, front_of_wave, result_of
from ecosweep.analyses.fronts.simulated import SimulatedFront, Trial, simulate_front
from ecosweep.analyses.fronts.wave import WaveSpeed, wave_speed
from ecosweep.analyses.fronts.window import Window
from ecosweep.analyses.initial import typed_initial
from ecosweep.analyses.linear_speed import LinearSpeed
from ecosweep.analyses.offers.species_in_space import InvaderSpeedOptions
from ecosweep.arrays import Array
from ecosweep.errors import NotConverged
from ecosweep.models.species import Community


def solve(problem: Problem[InvaderSpeedOptions]) -> Result:
    model, options = problem.model(), problem.options
    side = 1 if options.direction == "right" else -1
    typed = [typed_initial(problem, side, f"initial.{name}") for name in model.growth.names]
    model = model if side > 0 else model.mirrored
    sides = Sides(model, options.invaders, typed, typed_initial(problem, side))
    invasion = Invasion(model, sides, problem.level(), options.tolerance)
    front = invasion.front()
    result = result_of(front, invasion.linear, invasion.scale, options.tolerance)
    result.values |= {"resident_density": sides.ahead, "resident_density_error": sides.ahead_error}
    for doubt in sides.doubts:
        result.doubt(doubt)
    if front.regime == "extinct":
        return result
    if any(
        cycle.tail().rate == 0 and abs(cycle.rate - 1) < 1e-12 for cycle in invasion.edge.cycles
    ):
        result.doubt("a sparse invader just holds its own, so its fat tail may make it accelerate")
    if rest := invasion.rest():
        add_wake(result, model, *rest, sides.present, front)
    return result


class Invasion:
    """To the right. ``left`` is where a simulation, if there was one, ended behind the front."""

    def __init__(
        self,
        model: Community,
        sides: Sides,
        level: float | None = None,
        tolerance: float | None = None,
    ) -> None:
        self.model, self.sides, self.level, self.tolerance = model, sides, level, tolerance
        self.edge = Edge(model, sides.ahead, sides.invaders)
        fastest = self.edge.fastest()
        self.linear: LinearSpeed | None = fastest[0] if fastest else None
        self.leader: LifeCycle | None = fastest[1] if fastest else None
        self.scale = self.leader.scale if self.leader else model.scales[1]
        self.left: Array | None = None

    def front(self) -> Front:
        if not self.sides.invaders.any():
            return Front("extinct")
        shallow = self.edge.fastest(min((own.decay for own in self.sides.released), default=np.inf))
        if shallow and shallow[0].speed == np.inf:
            return Front("accelerating", np.inf, 0.0)
        front = self._from_steep_start()
        if shallow and self.linear and shallow[0].speed > max(front.speed, self.linear.speed):
            # A shallow start keeps its own tail, which outruns the front that a steep one forms.
            return Front("pulled", shallow[0].speed, shallow[0].error)
        return front

    def _from_steep_start(self) -> Front:
        linear, crowded = self.linear, self.sides.crowded(bool(self.linear))
        if crowded is None:
            if linear and self.edge.bounds_growth(1.0 * self.sides.present):
                return Front("pulled", linear.speed, linear.error)
            if linear:
                raise NotConverged("the density grows without bound")
            return Front("extinct")
        if all(
            self.model.kernels[t].motionless
            for t in np.flatnonzero(self.sides.invaders[self.edge.owners])
        ):
            return Front("nonspreading", 0.0, 0.0)
        contest = Contest(
            self.model, self.sides.invaders, self.sides.ahead, crowded, self.leader, linear
        )
        excessive = self.edge.excessive(contest.sizes * self.sides.present)
        if seeded := self._seeded(contest, excessive):
            return seeded
        trial = self._trial(contest)
        if linear and (linear.decay == np.inf or not excessive.any()):
            if len(self.edge.growing) > 1 or len(self.sides.rests.states) > 2:
                self._note_left(_briefly(trial, 512))
            if linear.decay == np.inf and not linear.speed:
                return Front("nonspreading", 0.0, 0.0)
            return Front("pulled", linear.speed, linear.error)
        first = _briefly(trial, 96)
        wave = self._wave(contest, first)
        # A start that the user typed may be too small to set the wave off.
        if wave and wave.profile.keeps_order() and (linear or not self.sides.released):
            return front_of_wave(wave)
        run = simulate_front(trial, self.tolerance or SIMULATION_TOLERANCE)
        self._note_left(run.window)
        if opened := self._into_gap(run):
            return opened
        if not run.extinct and not run.fluctuating:
            slack = 3 * run.error + 1e-3 * self.scale
            if not (wave and abs(wave.speed - run.speed) <= slack):
                wave = None if run.stalled else self._wave(contest, run.window)
            if wave and abs(wave.speed - run.speed) <= slack and wave.error <= run.error:
                return front_of_wave(wave)
        return front_of_run(run, linear, run.fluctuating)

    def _seeded(self, contest: Contest, excessive: Array) -> Front | None:
        """The front, if terms outside the leader's life cycle outreach it and set the pace."""
        linear, leader = self.linear, self.leader
        if not (linear and leader):
            return None
        terms = np.setdiff1d(np.flatnonzero(excessive & contest.active), leader.terms).tolist()
        kernels = [self.model.kernels[term] for term in terms]
        kernels = [kernel for kernel in kernels if not kernel.motionless]
        if not kernels:
            return None
        least = (self.edge.fastest(seeding=terms) or (linear, leader))[0]
        if least.speed == np.inf:
            return Front("accelerating", np.inf, 0.0)
        shallow, steplike = least.speed > linear.speed, linear.decay == np.inf
        if steplike:
            further = any(kernel.tail().end > linear.speed for kernel in kernels)
        else:
            own = max(kernel.reach(1e-4) for kernel in leader.kernels if not kernel.motionless)
            further = any(kernel.reach(1e-4) > 1.5 * own for kernel in kernels)
        if not (shallow or further):
            return None
        # Ahead of the window lies the seeds' own exponential tail, or else nothing.
        edge = least if shallow else least._replace(decay=np.inf)
        trial = self._trial(replace(contest, leader=None, linear=edge))
        trial = replace(trial, linear=None if shallow else edge, far_reaching=True)
        run = simulate_front(trial, self.tolerance or SIMULATION_TOLERANCE)
        if not (shallow or steplike or run.speed - run.error > linear.speed):
            return None
        self._note_left(run.window)
        self.scale = trial.spread.scale
        front = front_of_run(run, least, run.fluctuating)
        return replace(front, regime="nonspreading") if front.speed == 0 else front

    def _into_gap(self, run: SimulatedFront) -> Front | None:
        """Residents may draw back faster than the invader follows, which no window can hold."""
        assert isinstance(run.window, CommunityWindow)
        departed, sides = run.window.departed, copy(self.sides)
        if run.extinct or not departed.any():
            return None
        names = ", ".join(compress(self.model.growth.names, departed))
        self.sides.doubts.append(
            f"{names} draws back ahead of the front, which may then be spreading into the gap."
            " An initial density of 0 for the resident gives that speed alone"
        )
        rest = sides.rests.from_start(sides.ahead * ~departed)
        if rest is None or rest[0][departed].any():
            return None
        sides.ahead, sides.typed, sides.released = rest[0], [None] * len(departed), []
        front = Invasion(self.model, sides, self.level, self.tolerance).front()
        if not np.isfinite(front.speed):
            return None
        error = front.error + run.error + abs(front.speed - run.speed)
        return replace(front, error=error, simulated=True)

    def _trial(self, contest: Contest) -> Trial:
        # A low level follows the foremost of stacked fronts, and is still crossed in a crash.
        totals = [
            state.density[self.sides.invaders].sum()
            for state in self.sides.rests.states
            if state.stable or self.linear
        ]
        lowest = min([contest.behind[self.sides.invaders].sum(), *filter(None, totals)])
        level = self.level or float(lowest) / 4
        # A resident that the wake excludes starts there too, so that it can win back ground.
        start = partial(self.sides.start, np.maximum(contest.behind, 1e-9 * self.sides.ahead))
        return contest.trial(start, self.sides.samples, level)

    def _note_left(self, window: Window) -> None:
        assert isinstance(window, CommunityWindow)
        left = window.densities[:, : max(window.size // 8, 1)].mean(axis=1)
        self.left = left * (left > 1e-7 * window.contest.sizes)

    def _wave(self, contest: Contest, window: Window) -> WaveSpeed | None:
        assert isinstance(window, CommunityWindow)
        self._note_left(window)
        rest, steps = self.rest(), np.diff(window.fronts[len(window.fronts) // 2 :])
        leader, linear = self.leader, self.linear
        # Stacked fronts, and an edge that another sets, are no single wave.
        single = not leader or (len(self.edge.growing) == 1 and linear == leader.linear)
        if (
            window.extinct
            or rest is None
            or not (single and self.model.has_densities)
            or np.isnan(steps).any()
        ):
            return None
        contest = replace(contest, behind=rest[0])
        with suppress(NotConverged):
            guess = wave_from(contest, window.x, window.densities, smooth_mean(steps))
            pace = 8 * (contest.width / contest.spread.scale) ** 2
            return wave_speed(guess, pace, linear, self.tolerance or TOLERANCE)
        return None

    def rest(self) -> tuple[Array, Array] | None:
        """The state left behind, and its error."""
        if self.left is not None:
            return self.sides.rests.from_start(self.left)
        crowded = self.sides.crowded(bool(self.linear))
        return None if crowded is None else self.sides.rests.from_start(crowded)


def _briefly(trial: Trial, generations: int) -> Window:
    window = trial.window(trial.frame)
    window.advance(generations, trial.doomed)
    return window
