"""The long-run speed of a simulated front of the delay model, in a window that moves with it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ecosweep.analyses.delayed.field import Field, Resolution
from ecosweep.analyses.delayed.history import History
from ecosweep.analyses.delayed.wave import speed_unit
from ecosweep.analyses.fronts.averaging import smooth_mean, stalls
from ecosweep.analyses.history.snapshot import Snapshot
from ecosweep.analyses.linear_speed import LinearSpeed
from ecosweep.errors import NotConverged
from ecosweep.models.delay import Delay

_WORK = 3.0
"""The ``Field.work`` after which a run is not doubled again."""


class FollowedFront(NamedTuple):
    """``swing`` is the standard deviation of the speed. The speed is NaN after extinction."""

    speed: float
    error: float = 0.0
    swing: float = 0.0
    last: Snapshot | None = None
    pulled: bool = False
    spent: bool = False


def followed(
    model: Delay,
    history: History,
    linear: LinearSpeed | None,
    level: float,
    tolerance: float,
    refinement: int,
) -> FollowedFront:
    """Double the run until its mean speed has settled, or is plainly no more than the linear."""
    fineness = Resolution.suiting(model, history)
    interval = max(fineness.step, model.delay / 4)
    for _ in range(refinement):
        fineness = fineness.finer()
    floor = min(level, history.height) * (1e-40 if model.shape.sparse_rate > 1 else 1e-10)
    field = Field(model, history, fineness, lambda _: floor)
    behind = 1.4**refinement * 12 * max(model.dispersal, fineness.spacing)
    fronts: list[float] = []
    count = 64
    while True:
        count *= 2
        for last in field.snapshots(interval * np.arange(len(fronts) + 1, count + 1)):
            fronts.append(last.front(level))
            if field.recent_peak < model.doom:
                return FollowedFront(np.nan)
            if len(fronts) % 8 == 0 and np.isfinite(recent := np.array(fronts[-8:])).all():
                # Swings at the back of the window are felt a generation's advance further on.
                back = behind + 3 * abs(recent[-1] - recent[0]) / interval / 7 * model.generation
                if field.cut_behind or recent.min() - back > field.x[0]:
                    tip = last.extent(floor)[1]
                    field.keep(recent.min() - back, min(tip + back, field.x[-1]))
        if field.overflowed:
            raise NotConverged("the density grows without bound behind the front")
        known = np.flatnonzero(np.isfinite(fronts))
        spent = field.work > _WORK
        if (known > count // 4).sum() < count / 20:
            if spent:
                raise NotConverged(f"the density stays below the level of {level:.4g}")
            continue
        path = np.interp(np.arange(count), known, np.array(fronts)[known]) / interval
        earlier, later = path[count // 4 - 1 : count // 2], path[count // 2 - 1 :]
        late = np.diff(later)
        speed, swing = smooth_mean(late), float(late[count // 4 :].std())
        drift = abs(speed - smooth_mean(np.diff(earlier)))
        error = 2 * max(drift, float(np.ptp([smooth_mean(half) for half in np.split(late, 2)])))
        allowed = tolerance * speed_unit(model, speed)
        # A pulled front lags by the inverse of the time, so what is left of that equals the drift.
        pulled = linear is not None and speed + drift < linear.speed + allowed / 4
        if spent or error <= allowed / 4 or (pulled and error < 6 * allowed):
            if stalls(earlier, later, speed, swing, 1e-4 * fineness.spacing / interval):
                speed, error = 0.0, error + abs(speed)
            return FollowedFront(speed, error, swing, last, pulled, spent)
