"""The speed of an invader with several stages, or among residents, and what it leaves behind.

1. Theory. If no term ever exceeds its linearisation, the dominant eigenvalue gives the speed.
2. The travelling wave, from a short simulation, if the model keeps order along it.
3. Simulation otherwise. If that settles down, the wave that it settled to is solved for.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ecosweep.analyses.community.edge import Edge, LifeCycle
from ecosweep.analyses.community.states import Rests, invaders_of, residents_of
from ecosweep.analyses.community.wake import is_stable, wake_roots
from ecosweep.analyses.community.wave import wave_from
from ecosweep.analyses.community.window import CommunityWindow, Contest
from ecosweep.analyses.contract import SIMULATION_TOLERANCE, TOLERANCE, Problem, Result
from ecosweep.analyses.equilibria import reached
from ecosweep.analyses.fronts.averaging import smooth_mean
from ecosweep.analyses.fronts.front import Front, front_of_run, front_of_wave, result_of
from ecosweep.analyses.fronts.simulated import Trial, simulate_front
from ecosweep.analyses.fronts.wave import WaveSpeed, wave_speed
from ecosweep.analyses.fronts.window import Window
from ecosweep.analyses.initial import Initial, typed_initial
from ecosweep.analyses.linear_speed import LinearSpeed
from ecosweep.analyses.offers.species_in_space import InvaderSpeedOptions
from ecosweep.arrays import Array
from ecosweep.errors import InvalidModel, NotConverged
from ecosweep.models.species import Community


def solve(problem: Problem[InvaderSpeedOptions]) -> Result:
    model, options = problem.model(), problem.options
    side = 1 if options.direction == "right" else -1
    typed = [typed_initial(problem, side, f"initial.{name}") for name in model.growth.names]
    invasion = Invasion(
        model if side > 0 else model.mirrored,
        options.invaders,
        typed,
        typed_initial(problem, side),
        problem.level(),
        options.tolerance,
    )
    front = invasion.front()
    result = result_of(front, invasion.linear, invasion.scale, problem.options.tolerance)
    result.values |= {
        "resident_density": invasion.ahead,
        "resident_density_error": invasion.ahead_error,
    }
    for doubt in invasion.doubts:
        result.doubt(doubt)
    if front.regime != "extinct":
        invasion.describe_wake(front, result)
    return result


class Invasion:
    """To the right, by the species ``named``.

    ``typed`` holds any starting density of each species, and ``shared`` one for all the invaders.
    ``left`` is where a simulation, if there was one, ended behind the front.
    """

    def __init__(
        self,
        model: Community,
        named: tuple[str, ...] = (),
        typed: Sequence[Initial | None] = (),
        shared: Initial | None = None,
        level: float | None = None,
        tolerance: float | None = None,
    ) -> None:
        self.model, self.level, self.tolerance = model, level, tolerance
        self.doubts: list[str] = []
        self.rests = Rests(model.growth)
        self._read_start(named, typed or [None] * len(model.growth.names), shared)
        self.edge = Edge(model, self.ahead, self.invaders)
        fastest = self.edge.fastest()
        self.linear: LinearSpeed | None = fastest[0] if fastest else None
        self.leader: LifeCycle | None = fastest[1] if fastest else None
        self.scale = self.leader.scale if self.leader else model.scales[1]
        self.left: Array | None = None

    def _read_start(
        self, named: tuple[str, ...], typed: Sequence[Initial | None], shared: Initial | None
    ) -> None:
        growth = self.model.growth
        if not named:
            pairs = zip(growth.names, typed, strict=True)
            named = tuple(name for name, own in pairs if not (own and own.ends[1]))
        self.invaders = invaders = invaders_of(growth, named)
        if shared:
            typed = [shared if invades else None for invades in invaders]
        far = np.array([own.ends[1] if own else np.nan for own in typed])
        if (far[invaders] > 0).any():
            raise InvalidModel("the invader's initial density must fall to zero ahead of the front")
        self.typed = typed
        self.ahead, self.ahead_error = np.zeros(len(far)), np.zeros(len(far))
        if np.isnan(far[~invaders]).any():
            state, doubt = residents_of(growth, invaders)
            self.ahead, self.ahead_error = state.density, state.error
            self.doubts += [doubt] * bool(doubt)
        if not np.isnan(far[~invaders]).all():
            rest = self.rests.from_start(np.where(np.isnan(far), self.ahead, far))
            if rest is None:
                raise InvalidModel("the residents reach no equilibrium from their initial density")
            self.ahead, self.ahead_error = rest
        if not is_stable(self.model, self.ahead, self.ahead > 0):
            self.doubts.append(
                "the residents' equilibrium is unstable, so they will not stay at it"
            )
        started = np.array([bool(own) for own in typed])
        self.present = reached(self.rests.map, invaders | started | (self.ahead > 0))

    def front(self) -> Front:
        typed = [
            own for own, invades in zip(self.typed, self.invaders, strict=True) if invades and own
        ]
        if typed and not any(own.function(own.samples).any() for own in typed):
            return Front("extinct")
        shallow = self.edge.fastest(min((own.decay for own in typed), default=np.inf))
        if shallow and shallow[0].speed == np.inf:
            return Front("accelerating", np.inf, 0.0)
        front = self._from_steep_start()
        if shallow and self.linear and shallow[0].speed > max(front.speed, self.linear.speed):
            # A shallow start keeps its own tail, which outruns the front that a steep one forms.
            return Front("pulled", shallow[0].speed, shallow[0].error)
        return front

    def _from_steep_start(self) -> Front:
        linear, crowded = self.linear, self._crowded()
        if crowded is None:
            if linear and self.edge.bounds_growth(1.0 * self.present):
                return Front("pulled", linear.speed, linear.error)
            if linear:
                raise NotConverged("the density grows without bound")
            return Front("extinct")
        if all(
            self.model.kernels[t].motionless
            for t in np.flatnonzero(self.invaders[self.edge.owners])
        ):
            return Front("nonspreading", 0.0, 0.0)
        contest = Contest(self.model, self.invaders, self.ahead, crowded, self.leader, linear)
        trial = self._trial(contest)
        if linear and (
            linear.decay == np.inf or self.edge.bounds_growth(contest.sizes * self.present)
        ):
            if len(self.edge.growing) > 1 or len(self.rests.states) > 2:
                self._note_left(_briefly(trial, 512))
            if linear.decay == np.inf and not linear.speed:
                return Front("nonspreading", 0.0, 0.0)
            return Front("pulled", linear.speed, linear.error)
        first = _briefly(trial, 96)
        wave = self._wave(contest, first)
        # A start that the user typed may be too small to set the wave off.
        if wave and wave.profile.keeps_order() and (linear or not any(self.typed)):
            return front_of_wave(wave)
        run = simulate_front(trial, self.tolerance or SIMULATION_TOLERANCE)
        self._note_left(run.window)
        if not run.extinct and not run.fluctuating:
            slack = 3 * run.error + 1e-3 * self.scale
            if not (wave and abs(wave.speed - run.speed) <= slack):
                wave = None if run.stalled else self._wave(contest, run.window)
            if wave and abs(wave.speed - run.speed) <= slack and wave.error <= run.error:
                return front_of_wave(wave)
        return front_of_run(run, linear, run.fluctuating)

    def _crowded(self) -> Array | None:
        """The state to start from behind the front. None if the invader has no way to last."""
        crowded = self.rests.crowded(self.invaders, self.present)
        if crowded is not None:
            return crowded
        if self.linear:
            # It may flare up and leave nothing behind, as an epidemic does.
            orbit = self.rests.map.orbit(self.ahead + 1e-9 * self.invaders, 20_000)
            return (
                orbit[orbit[:, self.invaders].sum(axis=1).argmax()]
                if len(orbit) > 20_000 and orbit.max() < 1e50
                else None
            )
        start = self._start(self.ahead)
        x = self._samples
        return (
            start(x)[:, start(x)[self.invaders].sum(axis=0).argmax()] if any(self.typed) else None
        )

    @property
    def _samples(self) -> Array:
        marks = np.concatenate([[0.0], *(own.marks for own in self.typed if own)])
        return Initial(np.abs, marks).samples

    def _start(self, crowded: Array) -> Callable[[Array], Array]:
        """Whatever is not typed is a step, from ``crowded`` to the state ahead."""
        if any(own for own, invades in zip(self.typed, self.invaders, strict=True) if invades):
            crowded = self.ahead

        def start(x: Array) -> Array:
            steps = np.where(x <= 0, crowded[:, None], self.ahead[:, None])
            pairs = zip(self.typed, steps, strict=True)
            return np.array([own.function(x) if own else step for own, step in pairs])

        return start

    def _trial(self, contest: Contest) -> Trial:
        # A low level follows the foremost of stacked fronts, and is still crossed in a crash.
        totals = [
            state.density[self.invaders].sum()
            for state in self.rests.states
            if state.stable or self.linear
        ]
        lowest = min([contest.behind[self.invaders].sum(), *filter(None, totals)])
        level = self.level or float(lowest) / 4
        # A resident that the wake excludes starts there too, so that it can win back ground.
        start = self._start(np.maximum(contest.behind, 1e-9 * self.ahead))
        return contest.trial(start, self._samples, level)

    def _note_left(self, window: Window) -> None:
        assert isinstance(window, CommunityWindow)
        left = window.densities[:, : max(window.size // 8, 1)].mean(axis=1)
        self.left = left * (left > 1e-7 * window.contest.sizes)

    def _wave(self, contest: Contest, window: Window) -> WaveSpeed | None:
        assert isinstance(window, CommunityWindow)
        self._note_left(window)
        rest, steps = self._rest(), np.diff(window.fronts[len(window.fronts) // 2 :])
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

    def _rest(self) -> tuple[Array, Array] | None:
        """The state left behind, and its error."""
        if self.left is not None:
            return self.rests.from_start(self.left)
        crowded = self._crowded()
        return None if crowded is None else self.rests.from_start(crowded)

    def describe_wake(self, front: Front, result: Result) -> None:
        rest = self._rest()
        if rest is None:
            return
        state, error = rest
        result.values |= {"wake_density": state, "wake_density_error": error}
        if not is_stable(self.model, state, self.present):
            result.values["wake"] = "unstable"
            return
        if front.regime not in ("pulled", "pushed") or not np.isfinite(error).all():
            return
        table = np.full((3, len(state)), np.nan)
        roots = wake_roots(self.model, state, self.present, front.speed, front.error)
        for species, (root, slack) in roots.items():
            if slack < np.inf:
                table[:, species] = root.real, slack, root.imag
            else:
                name = self.model.growth.names[species]
                result.note(f"the wake of {name} decays at a rate above {root.real:.3g}")
        result.values |= {
            "wake_decay": table[0],
            "wake_decay_error": table[1],
            "wake_wavenumber": table[2],
        }
        if (table[2] > 0).any() or not np.isnan(table[2, self.present]).any():
            result.values["wake"] = "oscillating" if (table[2] > 0).any() else "monotone"


def _briefly(trial: Trial, generations: int) -> Window:
    window = trial.window(trial.frame)
    window.advance(generations, trial.doomed)
    return window
