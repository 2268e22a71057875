"""The speed at which a population with phenology spreads by diffusion.

If nothing but competition depends on density, the front is pulled and the linear speed is exact.
Otherwise it is simulated, on ever finer grids until two agree, and on each for as long as it takes
the mean speed to settle.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ecosweep.analyses.contract import SIMULATION_TOLERANCE, TOLERANCE, Problem, Result
from ecosweep.analyses.diffusing.linear import pulled_speed, speed_of_decay
from ecosweep.analyses.diffusing.population import Population
from ecosweep.analyses.diffusing.year import Scales, grid_error
from ecosweep.analyses.fronts.averaging import smooth_mean, stalls
from ecosweep.analyses.initial import Initial, block, invading_initial
from ecosweep.analyses.linear_speed import LinearSpeed
from ecosweep.analyses.maps.attractor import attractor_of
from ecosweep.analyses.options import InvasionSpeedOptions
from ecosweep.arrays import Array
from ecosweep.errors import InvalidModel, NotConverged

_WORK = 2e8
"""Updates of cells allowed on each grid: a few seconds."""
_FEWEST_YEARS, _KEPT_YEARS = 128, 512
_REFINEMENTS = 5
_AT_REST = ("extinct", "nonspreading")


@dataclass(frozen=True)
class _Run:
    """``swing`` is the standard deviation of the speed from year to year."""

    fronts: Array
    regime: str
    speed: float = np.nan
    error: float = 0.0
    swing: float = 0.0


def solve(problem: Problem[InvasionSpeedOptions]) -> Result:
    model, options = problem.model(), problem.options
    scales = Scales(model)
    scales.growth.check_reach()
    initial = invading_initial(problem) or block(scales.height, -np.inf, 0.0)
    rate = scales.growth.rate
    if not initial.function(initial.samples).any() or (
        rate <= 1 and not model.season.density_dependent
    ):
        return Result({"regime": "extinct"})
    if not model.diffusion:
        return _in_place(scales, initial)
    linear = pulled_speed(model) if rate > 1 else None
    if linear and not initial.decay:
        values = {"speed": np.inf, "speed_error": 0.0, "linear_speed": linear.speed}
        return Result({"regime": "accelerating", **values})
    if model.season.density_dependent and not scales.bounded:
        raise InvalidModel("without competition the population has no carrying capacity")
    tolerance = options.tolerance or SIMULATION_TOLERANCE
    invasion = _Invasion(scales, initial, problem.level() or scales.height / 8, linear, tolerance)
    if linear and not model.season.density_dependent:
        result, tolerance = invasion.exactly_pulled(linear), options.tolerance or TOLERANCE
    else:
        result = invasion.simulated()
    if linear:
        result.values["linear_speed"] = linear.speed
        if initial.decay < linear.decay:
            # A shallow start keeps its own tail, which outruns the front that a steep one forms.
            speed, error = speed_of_decay(model, initial.decay)
            if speed > float(np.max(result.values["speed"])):
                result.values |= {"regime": "pulled", "speed": speed, "speed_error": error}
    if result.values["regime"] != "extinct":
        unit = invasion.unit(float(np.max(result.values["speed"])))
        result.require("the speed", result.values["speed_error"], tolerance * unit)
    return result


def _in_place(scales: Scales, initial: Initial) -> Result:
    growth, densities = scales.growth, initial.function(initial.samples)
    if growth.rate > 1 and initial.decay < np.inf:
        speed = math.log(growth.rate) / initial.decay if initial.decay else np.inf
        regime = "pulled" if initial.decay else "accelerating"
        return Result(
            {
                "regime": regime,
                "speed": speed,
                "speed_error": 1e-10 * speed if initial.decay else 0.0,
            }
        )
    starts = np.quantile(np.unique(densities[densities > 0]), np.linspace(0, 1, 33))
    if all(attractor_of(growth, growth.iterates(n, 64)[0], None).kind == "extinct" for n in starts):
        return Result({"regime": "extinct"})
    return Result({"regime": "nonspreading", "speed": 0.0, "speed_error": 0.0})


@dataclass
class _Invasion:
    """To the right."""

    scales: Scales
    initial: Initial
    level: float
    linear: LinearSpeed | None
    tolerance: float

    def unit(self, speed: float) -> float:
        """What the tolerance refers to. A front near standstill has no relative accuracy."""
        return max(abs(speed), 0.1 * self.scales.broad)

    def exactly_pulled(self, linear: LinearSpeed) -> Result:
        result = Result({"regime": "pulled", "speed": linear.speed, "speed_error": linear.error})
        try:
            if self.scales.bounded:
                result.values |= _yearly(self._run(0, brief=True), self._run(1, brief=True))
        except NotConverged as error:
            result.note(f"there are no yearly speeds: {error}")
        return result

    def simulated(self) -> Result:
        runs = [self._run(0)]
        for refinement in range(1, _REFINEMENTS):
            runs.append(self._run(refinement))
            front = self._judged(runs)
            allowed = self.tolerance * self.unit(front.speed) if front.regime != "extinct" else 0
            # No finer grid helps once the scatter of the mean is what is left.
            noisy = front.error < 3 * runs[-1].error and runs[-1].error > allowed / 2
            if noisy or (front.error <= allowed and (refinement > 1 or front.regime in _AT_REST)):
                break
        result = Result({"regime": front.regime, **_yearly(*runs[-2:])}, reason="by simulation")
        if front.regime != "extinct":
            result.values |= {"speed": front.speed, "speed_error": front.error}
        if front.error == np.inf:
            result.doubt("whether the population dies out changes with the grid")
        elif front.speed < 0 and not self.initial.ends[0]:
            result.doubt("the range is still shrinking, and may vanish or come to rest")
        return result

    def _judged(self, runs: list[_Run]) -> _Run:
        """The finest run, with the error of its grid added."""
        coarse, fine = runs[-2:]
        if "extinct" in (coarse.regime, fine.regime):
            return replace(fine, error=0.0 if coarse.regime == fine.regime else np.inf)
        error = fine.error + grid_error([run.speed for run in runs])
        # The position's interpolation makes a jitter, which shrinks with the grid.
        jitter = fine.swing < min(0.6 * coarse.swing, 0.01 * self.scales.broad)
        if fine.regime == "settling" or (fine.regime == "fluctuating" and jitter):
            fine = replace(fine, regime="pushed")
        if self.linear and fine.speed - error <= self.linear.speed:
            excess = max(fine.speed + error - self.linear.speed, 0.0) + self.linear.error
            return replace(fine, regime="pulled", speed=self.linear.speed, error=excess)
        return replace(fine, error=error)

    def _run(self, refinement: int, *, brief: bool = False) -> _Run:
        """Double the run until its mean speed and its swing have settled."""
        scales, rate = self.scales, self.scales.growth.rate
        # What is cut off ahead of a front is missed by as much as it would have multiplied.
        floor = min(self.level, scales.onset) * (
            1e-7 if rate < 0.8 else 1e-12 if rate <= 1 else 1e-40
        )
        population = Population(
            scales, refinement, scales.spacing / 2**refinement, self.initial, floor
        )
        low, high = self.initial.extent(1e-3 * scales.height)
        behind = high - low + 14 * 1.2**refinement * scales.broad
        fronts, years = [population.front(self.level)], _FEWEST_YEARS
        while True:
            while len(fronts) <= years:
                peak = float(population.density.max())
                if peak < 1e4 * floor:
                    return _Run(np.array(fronts), "extinct")
                edge = population.front(min(self.level, peak / 4))
                population.advance(floor, edge - behind if np.isfinite(edge) else -np.inf)
                fronts.append(population.front(self.level))
            spent = 2 * population.work > _WORK
            if brief:
                return _Run(np.array(fronts), "pulled")
            run = self._summary(np.array(fronts), population.spacing)
            if run is None and spent:
                raise NotConverged(f"the density stays below the level of {self.level:.4g}")
            if run and (spent or self._settled(run)):
                return run
            years *= 2

    def _summary(self, fronts: Array, spacing: float) -> _Run | None:
        years = len(fronts) - 1
        known = np.flatnonzero(np.isfinite(fronts))
        if (known > years // 2).sum() < years / 20:
            return None
        path = np.interp(np.arange(years + 1), known, fronts[known])
        earlier, later = path[years // 4 : years // 2 + 1], path[years // 2 :]
        speed, before = smooth_mean(np.diff(later)), smooth_mean(np.diff(earlier))
        if self.linear and speed < self.linear.speed:
            # A pulled front lags by 3/(2 s t). A pushed one lags by less, and this overrates it.
            lag = 1.5 / self.linear.decay / (0.75 * years)
            speed, before = speed + lag, before + 2 * lag
        steps = np.diff(later)
        parts = [smooth_mean(part) for part in np.split(steps, 4)]
        if self.linear:
            parts = list(parts - np.polyval(np.polyfit(range(4), parts, 1), range(4)))
        scatter = float(np.std([part.mean() for part in np.split(steps, 8)], ddof=1))
        error = max(abs(speed - before), min(2.5 * float(np.std(parts, ddof=1)), 1.5 * scatter))
        swing = float(np.std(np.diff(steps[years // 4 :]))) / math.sqrt(2)
        slack = 1e-3 * spacing
        if stalls(earlier, later, speed, swing, slack):
            error = abs(speed) + min(error, (np.ptp(later) + slack) / years) + slack / years
            return _Run(fronts, "nonspreading", 0.0, error, swing)
        fading = swing < 0.7 * np.std(np.diff(earlier, 2)) / math.sqrt(2)
        steady = swing < 1e-4 * self.scales.broad
        regime = "pushed" if steady else "settling" if fading else "fluctuating"
        return _Run(fronts, regime, speed, error + 1e-9 * self.scales.broad, swing)

    def _settled(self, run: _Run) -> bool:
        shrinking = run.speed < 0 and not self.initial.ends[0]
        allowed = self.tolerance * self.unit(run.speed)
        return run.error <= allowed / 3 and run.regime != "settling" and not shrinking


def _yearly(coarse: _Run, fine: _Run) -> dict[str, Array]:
    """Two grids can agree by chance in a year, so each year also answers for its neighbours."""
    years = min(len(coarse.fronts), len(fine.fronts), _KEPT_YEARS + 1) - 1
    speeds, rough = (np.diff(run.fronts[: years + 1]) for run in (fine, coarse))
    gaps = np.pad(np.abs(speeds - rough), 4, constant_values=np.nan)
    errors = np.fmax.reduce([gaps[shift : shift + years] for shift in range(9)])
    return {
        "year": np.arange(1.0, years + 1),
        "yearly_speed": speeds,
        "yearly_speed_error": np.where(np.isnan(speeds), np.nan, errors),
    }
