"""Solve for a travelling wave, on a mesh and a domain that grow until its speed is settled."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecosweep.analyses.fronts.wave_equation import FixedEdge, SelectingEdge, Wave
from ecosweep.analyses.linear_speed import LinearSpeed, steep_decay
from ecosweep.arrays import Array
from ecosweep.errors import NotConverged
from ecosweep.models.growth import Growth
from ecosweep.numerics.kernel import Kernel
from ecosweep.numerics.layout import CHECK_DEGREE, MAX_PANELS, Layout, crossings, fractions_of
from ecosweep.numerics.linear import solved
from ecosweep.numerics.panels import graded


class WaveSpeed(NamedTuple):
    speed: float
    error: float
    pulled: bool


def speed_unit(speed: float, kernel: Kernel) -> float:
    """What a relative tolerance refers to. A front at rest has no speed of its own to offer."""
    return max(abs(speed), 0.01 * kernel.scale)


def front_width(growth: Growth, kernel: Kernel, behind: float) -> float:
    """Slow growth leaves dispersal many generations to widen the front."""
    n = behind * np.linspace(0.005, 0.995, 100)
    intensity = min(1.0, 4 * float(np.abs(growth(n) - n).max()) / behind)
    return kernel.scale / float(np.sqrt(intensity))


def wave_speed(
    growth: Growth,
    kernel: Kernel,
    behind: float,
    linear: LinearSpeed | None,
    tolerance: float,
    profile: tuple[Array, Array] | None = None,
) -> WaveSpeed:
    """The slowest wave from ``behind`` down to zero. ``linear`` is given if f'(0) > 1.

    ``profile`` is a first guess, as positions and densities. The error compares two solves that
    differ in both polynomial degree and domain.
    """
    wave, pace = _first_guess(growth, kernel, behind, linear, profile)
    wave = _resolved(_relaxed(wave, pace, 1e-3), 1e-3, pace)
    if linear:
        steep = steep_decay(growth.rate, kernel, wave.speed, linear)
        edge = SelectingEdge(growth.rate, kernel, linear)
        wave = _relaxed(replace(wave, edge=edge, free=steep - linear.decay), np.inf, 1e-4)
    clearly_pulled = linear is not None and wave.free < -0.02 * linear.decay
    accuracy = min(max(10 * tolerance, 1e-4 if clearly_pulled else 1e-13), 1e-4)
    best = None
    for _ in range(5):
        try:
            wave = _resolved(_relaxed(wave, np.inf, accuracy), accuracy, np.inf)
            check = _extended(wave, True, True)
            check = check.on(replace(check.layout, degree=CHECK_DEGREE), check.ends)
            check = _relaxed(check, np.inf, accuracy / 100)
        except NotConverged:
            if best is None:
                raise
            break
        if not check.keeps_its_pieces():
            raise NotConverged("the solution found is not a front")
        best = _compared(wave, check, accuracy, linear)
        if best.error <= tolerance * speed_unit(best.speed, kernel) or accuracy < 1e-12:
            break
        wave, accuracy = _extended(wave, True, True), accuracy / 30
    assert best is not None
    return best


def _compared(wave: Wave, check: Wave, accuracy: float, linear: LinearSpeed | None) -> WaveSpeed:
    unit = max(abs(check.speed), wave.kernel.scale)
    floor = unit * (10 * wave.kernel.error + 1e-3 * accuracy)
    if linear is None:
        return WaveSpeed(check.speed, 3 * abs(check.speed - wave.speed) + floor, False)
    # The tail 1 + a x has a smaller a where the mesh ends further out.
    carried = wave.free / (1 - min(wave.free, 0) * (check.ends[-1] - wave.ends[-1]))
    doubt = 3 * abs(check.free - carried) + (1e-3 * accuracy + wave.kernel.error) * linear.decay
    error = check.edge.speed(check.free + doubt) - check.speed + linear.error
    return WaveSpeed(check.speed, error + floor * (check.free > 0), check.free <= 0)


def _first_guess(
    growth: Growth,
    kernel: Kernel,
    behind: float,
    linear: LinearSpeed | None,
    profile: tuple[Array, Array] | None,
) -> tuple[Wave, float]:
    """A wave to start from, and the number of generations over which it changes."""
    tilt = linear.decay if linear else 0.0
    width = front_width(growth, kernel, behind)
    pace = 2 * (width / kernel.scale) ** 2
    width = min(width, 1.5 / tilt) if tilt else width
    if profile is None:
        x = width * np.sinh(np.linspace(-14, 14, 401))
        share = np.exp(-np.logaddexp(0, 1.5 * x / width))
        if not tilt:
            share = (share + kernel.mass_above(x * kernel.scale / width + kernel.quantile(0.5))) / 2
        profile = x, behind * share
    x, density = profile
    reached = np.abs(growth.breaks - behind) > 1e-9 * behind
    cuts, pieces = crossings(x, density, growth.breaks)
    if not reached.all() and len(cuts):
        # The state behind sits on a corner of f, which the profile only approaches.
        cuts, pieces = crossings(x, np.minimum(density, behind * (1 - 1e-8)), growth.breaks)
    crossed = np.minimum(pieces[:-1], pieces[1:]).astype(int)
    levels = growth.breaks[crossed]
    central = (levels > 0.02 * behind) & (levels < 0.98 * behind) | (growth.jumps[crossed] > 0)
    halfway = crossings(x, density, np.array([behind / 2]))[0]
    if not len(halfway):
        raise NotConverged("the guess is not a front")
    middle = halfway[-1]
    if central.any():
        pinned = int(np.where(central, np.abs(growth.jumps[crossed]), -1).argmax())
    else:
        pinned = int(np.searchsorted(cuts, middle))
        cuts, levels = np.insert(cuts, pinned, middle), np.insert(levels, pinned, behind / 2)
        pieces = (*pieces[: pinned + 1], *pieces[pinned:])
    x, cuts, middle = x - cuts[pinned], cuts - cuts[pinned], middle - cuts[pinned]
    body = max(width, abs(middle) / 2)
    back, tip = min(cuts[0], middle), max(cuts[-1], middle)
    ends = np.concatenate([[back - 9 * body], cuts, [tip + (5 * width if tilt else 9 * body)]])
    around = graded(ends[-1] - ends[0], width, 3)
    centres = [0.0, middle] if abs(middle) > 3 * width else [0.0]
    edges = np.unique(np.add.outer(centres, np.append(-around, around)))
    layout = Layout(fractions_of(edges, ends), pieces)
    density = np.interp(layout.mesh(ends).nodes, x, density)
    wave = Wave(
        growth, kernel, behind, FixedEdge(tilt), tilt, layout, levels, pinned, ends, density, 0.0
    )
    return replace(wave, free=_one_step(wave, width)), pace


def _one_step(wave: Wave, width: float) -> float:
    """How far the pinned level moves in one generation, roughly."""
    level = wave.levels[wave.pinned]
    low = high = wave.kernel.quantile(0.5)
    for doubling in 2.0 ** np.arange(60):
        if wave.image_at(low) < level:
            low, high = low - doubling * width, low
        elif wave.image_at(high) >= level:
            low, high = high, high + doubling * width
        else:
            break
    for _ in range(4):
        middle = (low + high) / 2
        low, high = (middle, high) if wave.image_at(middle) >= level else (low, middle)
    above, below = wave.image_at(low) - level, wave.image_at(high) - level
    return float(low + (high - low) * above / (above - below)) if above > below else low


def _relaxed(wave: Wave, pace: float, accuracy: float) -> Wave:
    """Newton's method, held back at first to implicit steps of ``pace`` generations.

    Those follow the model's own approach to the wave, so a poor guess still ends at the right one.
    """
    for _ in range(60):
        wave, change, shift, pace = _stepped(wave, pace)
        # The next step would be about the square of this one.
        if pace == np.inf and max(change, shift) < 0.01 * accuracy**0.75:
            return wave
        pace = np.inf if change < 0.01 and pace > 10 else pace * (8 if change < 0.1 else 2)
    raise NotConverged("Newton's method found no travelling wave")


def _stepped(wave: Wave, pace: float) -> tuple[Wave, float, float, float]:
    """The next wave, the relative changes of its profile and speed, and the pace that worked."""
    size, cuts = wave.mesh.size, len(wave.levels)
    rows = np.append(wave.weights, wave.weights[wave.layout.end_nodes[1:-1]])
    columns = np.append(wave.weights, np.ones(cuts))
    matrix = wave.jacobian() * rows[:, None] / columns
    misfit = np.abs(wave.residual * rows).max()
    height = max(1.0, float((wave.density * wave.weights).max()))
    # θ acts on the front from the far end of the mesh, which a short step cannot reach.
    selecting = isinstance(wave.edge, SelectingEdge)
    share = 1.0
    for _ in range(12):
        held = np.diag(np.append(np.full(size, 1 / pace), np.zeros(cuts)))
        step = -solved(matrix + held, wave.residual * rows) / columns
        change = float(np.abs(step[:size] * wave.weights).max()) / height
        with suppress(NotConverged):
            trial = wave.moved(share * step)
            shift = abs(trial.speed - wave.speed) / max(abs(wave.speed), wave.kernel.scale)
            positive = (trial.density * trial.weights).min() > -0.05
            modest = share * change < 0.5 + bool(wave.tilt) and shift < 1 and positive
            if max(change, shift) < 1e-5 or (
                modest
                and (selecting or np.abs(trial.residual * rows).max() < max(3 * misfit, 1e-4))
            ):
                return trial, change, shift, pace
        if selecting:
            share /= 2
        else:
            pace = min(pace, (np.ptp(wave.ends) / wave.kernel.scale) ** 2, 1e5) / 4
    raise NotConverged("Newton's method found no travelling wave")


def _resolved(wave: Wave, accuracy: float, pace: float) -> Wave:
    """Refine and lengthen the mesh until no panel and neither end shows more than ``accuracy``."""
    for _ in range(80):
        excess = wave.roughness() / accuracy
        behind, ahead = _open_ends(wave, accuracy)
        if excess.max() <= 1 and not behind and not ahead:
            return wave
        if excess.max() > 1:
            cuts = wave.ends[1:-1][np.diff(wave.layout.pieces) != 0]
            hints = wave.kernel.echoes(cuts, wave.speed)
            wave = wave.on(wave.layout.refined(wave.ends, excess, hints), wave.ends)
        wave = _relaxed(_extended(wave, behind, ahead), pace * 8, max(accuracy, 1e-5))
    raise NotConverged("the front does not level off")


def _open_ends(wave: Wave, accuracy: float) -> tuple[bool, bool]:
    """Whether the profile is still on its way at the back of the mesh, and at the front."""
    grown = wave.grown[0]
    middle = wave.layout.degree // 2
    # What an end misses returns to the front through a tail that decays too.
    power = wave.kernel.tail(1).power < np.inf and wave.kernel.tail(-1).power < np.inf
    allowed = wave.behind * (accuracy**0.6 if power and wave.growth.rate < 1 else accuracy)
    behind = np.abs(grown[0, :middle] - wave.behind).max() > allowed
    if not wave.tilt:
        return bool(behind), bool(np.abs(grown[-1, middle:]).max() > allowed)
    last = wave.density[-1]
    bend = abs(grown[-1, -1] - wave.growth.rate * last) / min(wave.growth.rate - 1, 1)
    unsettled = max(bend, 0.0 if last < 1e-2 * wave.behind else abs(last)) * wave.weights[-1]
    return bool(behind), bool(unsettled > accuracy)


def _extended(wave: Wave, behind: bool, ahead: bool) -> Wave:
    if not behind and not ahead:
        return wave
    if wave.mesh.panels > MAX_PANELS:
        raise NotConverged("the front does not level off")
    ends, edges = wave.ends, wave.mesh.edges
    factors = np.array([3.0, 9.0, 27.0] if wave.kernel.fat_tailed else [2.0])
    if behind:
        edges = np.append(ends[0] * factors[::-1], edges)
    if ahead and wave.tilt:
        edges = np.append(edges, ends[-1] + np.array([2.0, 4.0]) / wave.edge.decay(wave.free))
    elif ahead:
        edges = np.append(edges, ends[-1] * factors)
    ends = np.concatenate([edges[:1], ends[1:-1], edges[-1:]])
    return wave.on(wave.layout.with_edges(edges, ends), ends)
