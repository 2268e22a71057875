"""Report a simulation at one set of positions, and follow its front."""

from __future__ import annotations

import numpy as np

from ecosweep.analyses.history.dynamics import Dynamics
from ecosweep.analyses.history.refinement import History
from ecosweep.analyses.history.snapshot import Snapshot, interpolated
from ecosweep.arrays import Array

_MOST_POSITIONS = 2048
_MOST_VALUES = 1_000_000


def reported(
    dynamics: Dynamics, history: History, heights: Array, tolerance: float
) -> tuple[Array, Array, Array]:
    """Positions, the density over time, fraction, species and those, and its error.

    The positions reach as far as any species is seen against its entry in ``heights``.
    """
    x = _positions(dynamics, history.fine, heights, tolerance)
    density = np.array([snapshot(x) for snapshot in history.fine])
    between = [_between_samples(*pair, x) for pair in zip(history.fine, density, strict=True)]
    return x, density, history.errors + between


def fronts(
    coarse: list[Snapshot], fine: list[Snapshot], level: float, slack: float
) -> tuple[Array, Array]:
    """Where single profiles fall through the level, and the error of that."""
    found, rough = (np.array([snapshot.front(level) for snapshot in run]) for run in (fine, coarse))
    # Two runs can agree by chance in one generation, so each also answers for those before it.
    moved = np.fmax.accumulate(np.abs(found - rough) + slack)
    return found, np.where(np.isnan(found), np.nan, moved)


def _between_samples(snapshot: Snapshot, density: Array, x: Array) -> Array:
    """For each species, the error of drawing straight lines between the reported densities."""
    own = snapshot.x[(snapshot.x >= x[0]) & (snapshot.x <= x[-1])]
    unseen = np.zeros(density.shape[1])
    if snapshot.exact:
        own = (own[:-1] + np.multiply.outer(np.arange(8) / 8, np.diff(own))).ravel()
        # A jump lies between its two sides, and is as sharp as can be reported.
        inside = np.searchsorted(snapshot.sides, own) % 2 == 1
        own = own[~inside] if np.isin(snapshot.sides, x).all() else own
    else:
        even = ~np.isin(snapshot.x, snapshot.sides)
        bends = np.abs(np.diff(snapshot.density, 2))[..., even[2:] & even[1:-1] & even[:-2]]
        unseen = bends.max(axis=(0, 2), initial=0) / 4
    gap = np.abs(snapshot(own) - interpolated(own, x, density))
    return np.asarray(1.1 * gap.max(axis=(0, 2), initial=0) + unseen)


def _positions(
    dynamics: Dynamics, snapshots: list[Snapshot], heights: Array, tolerance: float
) -> Array:
    """Evenly, or ever sparser outwards for a runaway front, and on both sides of lasting jumps."""
    floors = heights * (1e-2 if dynamics.fat_tailed else tolerance / 10)
    narrow, broad = dynamics.scales
    if dynamics.bounded:
        low, high = snapshots[0].x[[0, -1]]
    else:
        extents = np.array(
            [s.part(species).extent(floor) for s in snapshots for species, floor in enumerate(floors)]
        )
        low, high = min(extents[:, 0].min(), -broad), max(extents[:, 1].max(), broad)
    most = min(_MOST_POSITIONS, max(_MOST_VALUES // len(snapshots), 256))
    on_panels, sides = snapshots[-1].exact is not None, snapshots[-1].sides
    spacing = 2.0 ** np.floor(np.log2(narrow / 8)) if on_panels else np.diff(snapshots[0].x[:2])[0]
    if on_panels and high - low > 4 * most * spacing:
        octaves = int(np.log2(max(-low, high) / spacing)) + 1
        each = 2 ** int(np.clip(np.log2(most / octaves), 3, 7))
        x = np.unique(
            np.multiply.outer(spacing * 2.0 ** np.arange(octaves), np.arange(-each, each + 1))
        )
        x = x[max(np.searchsorted(x, low) - 1, 0) : np.searchsorted(x, high) + 1]
    else:
        spacing *= 2.0 ** max(np.ceil(np.log2((high - low) / spacing / most)), 0)
        x = spacing * np.arange(np.floor(low / spacing), np.ceil(high / spacing) + 1)
    return np.union1d(x, sides[(sides > x[0]) & (sides < x[-1])]) if len(sides) <= most / 2 else x
