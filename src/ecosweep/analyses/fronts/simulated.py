"""The long-run speed of a simulated front, with the errors of its grid and of its average."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ecosweep.analyses.fronts.averaging import smooth_mean, stalls
from ecosweep.analyses.fronts.wave import speed_unit
from ecosweep.analyses.fronts.window import Frame, Window
from ecosweep.analyses.linear_speed import LinearSpeed, Spread, steep_decay
from ecosweep.errors import NotConverged

_WORK = 4.0
"""Seconds of ``Window.work`` allowed on each grid. It is a count, so results do not vary."""


@dataclass(frozen=True)
class SimulatedFront:
    """``swing`` is the standard deviation of the speed between generations."""

    window: Window
    speed: float = np.nan
    error: float = 0.0
    swing: float = 0.0
    stalled: bool = False
    fluctuating: bool = False

    @property
    def extinct(self) -> bool:
        return self.window.extinct


@dataclass(frozen=True)
class Trial:
    """A model ready to be simulated. ``rate`` and ``spread`` are those of its leading edge.

    It is lost once its density is below ``doomed``. A ``far_reaching`` one feels the length of the
    window, and a ``rough`` one converges slowly with the grid.
    """

    frame: Frame
    window: Callable[[Frame], Window]
    rate: float
    spread: Spread
    linear: LinearSpeed | None
    doomed: float
    far_reaching: bool
    rough: bool


def simulate_front(trial: Trial, tolerance: float) -> SimulatedFront:
    """Halve the spacing and widen the window until two runs agree."""
    frame, kernel, linear = trial.frame, trial.spread, trial.linear
    coarse = _run(trial, frame, tolerance)
    for _ in range(4):
        frame = _next_frame(frame, trial, coarse.speed)
        fine = _run(trial, frame, tolerance)
        allowed = tolerance * speed_unit(fine.speed, kernel.scale)
        if fine.extinct and coarse.extinct:
            return fine
        change = np.inf if fine.extinct or coarse.extinct else abs(fine.speed - coarse.speed)
        if linear and frame.decay and coarse.speed < linear.speed:
            # A pulled front lags by the inverse square of the window, whatever the grid.
            lag = (linear.speed - coarse.speed) * (coarse.window.frame.ahead / frame.ahead) ** 2
            change = min(change, abs(fine.speed - (linear.speed - lag)))
        error = fine.error + (2.0 if trial.rough else 1.0) * change
        if fine.stalled and coarse.stalled:
            error = fine.error
        # Interpolating the front's position makes a jitter, which shrinks with the grid.
        jitter = frame.spacing**2 / kernel.scale / 2
        steady = not frame.exact and fine.swing > max(0.7 * coarse.swing, 1e-4 * kernel.scale)
        front = replace(fine, error=error, fluctuating=fine.swing > jitter or steady)
        below_linear = linear is not None and fine.speed + error <= linear.speed
        noisy = change < fine.error + coarse.error and fine.error > allowed / 2
        if error <= allowed or below_linear or noisy or fine.window.work * 1000 > _WORK:
            break
        coarse = fine
    return front


def _next_frame(frame: Frame, trial: Trial, speed: float) -> Frame:
    longer = 2.0 if trial.far_reaching or frame.exact else 1.25
    linear = trial.linear
    decay = frame.decay
    if linear and decay and np.isfinite(speed):
        decay = min(steep_decay(trial.rate, trial.spread, speed, linear), 2 * linear.decay)
    spacing = frame.spacing / (1 if frame.exact else 2)
    ahead = min(frame.ahead * longer, 300 / decay if decay else np.inf)
    return Frame(spacing, frame.behind * longer, ahead, decay, frame.exact)


def _run(trial: Trial, frame: Frame, tolerance: float) -> SimulatedFront:
    """Double the run until its mean speed and its swing have settled."""
    window, kernel, doomed = trial.window(frame), trial.spread, trial.doomed
    window.advance(128, doomed)
    while True:
        window.advance(len(window.fronts), doomed)
        if window.extinct:
            return SimulatedFront(window)
        fronts = np.array(window.fronts)
        spent = 2 * len(fronts) * window.work > _WORK
        known = np.flatnonzero(np.isfinite(fronts))
        if (known > len(fronts) // 4).sum() < len(fronts) / 20:
            if spent:
                raise NotConverged(f"the density stays below the level of {window.level:.4g}")
            continue
        fronts = np.interp(np.arange(len(fronts)), known, fronts[known])
        half, quarter = len(fronts) // 2, len(fronts) // 4
        late, early = np.diff(fronts[half - 1 :]), np.diff(fronts[quarter - 1 : half])
        speed = smooth_mean(late)
        scatter = np.std([smooth_mean(part) for part in np.split(late, 4)], ddof=1)
        error = max(2.5 * float(scatter), 2 * abs(speed - smooth_mean(early)))
        swing = float(late[quarter:].std())
        damped = 1e-4 * kernel.scale < swing < 0.7 * early.std()
        stalled = stalls(
            fronts[quarter - 1 : half], fronts[half - 1 :], speed, swing, 1e-3 * frame.spacing
        )
        if spent or (error <= tolerance * speed_unit(speed, kernel.scale) / 4 and not damped):
            error += abs(speed) * stalled + 1e-9 * kernel.scale
            return SimulatedFront(window, 0.0 if stalled else speed, error, swing, bool(stalled))
