"""Where a curve needs more points, and where it changes.

An interval is halved if its ends differ in kind, or if the curve turns sharply at one of them. A
smooth curve soon turns little from point to point. At a corner or a jump the turn stays, so these
are followed down to the stated width, as a change of regime is.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ecosweep.arrays import Array
from ecosweep.questions.outcomes import FAILED, OK, Outcomes

_SUDDEN = 4


class Change(NamedTuple):
    """It lies between the points ``before`` and ``after``."""

    before: int
    after: int
    settled: bool


@dataclass(frozen=True)
class Curve:
    """Points in rising order. Those of one kind have equal rows in ``kinds``."""

    places: Array
    outcomes: Outcomes
    kinds: Array
    added: Array


@dataclass(frozen=True)
class Refinement:
    """On a ``log`` axis the ``width`` is relative. ``bend`` is in degrees, in a square plot."""

    along: str
    width: float
    bend: float
    max_points: int
    log: bool

    def wanted(self, curve: Curve) -> list[float]:
        """The next points to add. Changes of kind come first, if there is room for only some."""
        lengths, turns = self._lengths(curve), self._turns(curve) > self.bend
        bent = self._corners(curve)
        # The shorter side of a turn waits until the longer has caught up.
        bent[:-1] |= turns & (lengths[:-1] > lengths[1:] / 1.5)
        bent[1:] |= turns & (lengths[1:] > lengths[:-1] / 1.5)
        differs, wide = _differs(curve), self._wide(lengths)
        chosen = np.r_[np.flatnonzero(differs & wide), np.flatnonzero(bent & wide & ~differs)]
        ends = [curve.places[index : index + 2].tolist() for index in chosen]
        middles = [middle for a, b in ends if a < (middle := self.middle(a, b)) < b]
        return middles[: self.max_points - int(curve.added.sum())]

    def changes(self, curve: Curve) -> list[Change]:
        """Those of kind, and the corners and jumps within a kind."""
        lengths, status = self._lengths(curve), curve.outcomes.status
        solved = np.flatnonzero(status != FAILED)
        apart = (curve.kinds[solved[:-1]] != curve.kinds[solved[1:]]).any(axis=1)
        spans = list(zip(solved[:-1][apart].tolist(), solved[1:][apart].tolist(), strict=True))
        found = [(a, b, b - a == 1 and not self._wide(lengths)[a]) for a, b in spans]
        edges = np.diff(self._corners(curve).astype(int), prepend=0, append=0)
        for first, end in zip(np.flatnonzero(edges > 0), np.flatnonzero(edges < 0), strict=True):
            found.append((first, end, not self._wide(lengths)[first:end].any()))
        doubtful = (status != OK) & ~np.isnan(curve.outcomes.value)
        return sorted(Change(a, b, done and not doubtful[[a, b]].any()) for a, b, done in found)

    def middle(self, a: float, b: float) -> float:
        """In decimals, as the points of an axis are, so that a finer axis finds them stored."""
        low, high = Decimal(repr(a)), Decimal(repr(b))
        return float((low * high).sqrt() if self.log else (low + high) / 2)

    def _wide(self, lengths: Array) -> Array:
        return lengths > (math.log1p(self.width) if self.log else self.width) * (1 + 1e-9)

    def _lengths(self, curve: Curve) -> Array:
        return np.diff(np.log(curve.places) if self.log else curve.places)

    def _corners(self, curve: Curve) -> Array:
        """The intervals whose ends together turn sharply, and far more than the points beyond."""
        lengths, turns = self._lengths(curve), np.maximum(self._turns(curve), 0)
        # At an end of the axis only half of a corner's turn can be seen, so that counts twice.
        turns = np.pad(turns, 1, "edge" if len(turns) else "constant")
        with np.errstate(invalid="ignore"):
            slopes = np.where(_differs(curve), np.nan, np.diff(curve.outcomes.value) / lengths)
            curvature = np.pad(np.abs(np.diff(slopes)) / (lengths[:-1] + lengths[1:]), 2)
            own = np.maximum(curvature[1:-2], curvature[2:-1])
            sudden = own > _SUDDEN * np.maximum(curvature[:-3], curvature[3:])
        return sudden & (turns[:-1] + turns[1:] > self.bend)

    def _turns(self, curve: Curve) -> Array:
        """The degrees by which the curve turns at each inner point, less what errors could make."""
        value, error = curve.outcomes.value, curve.outcomes.error
        lengths, finite = self._lengths(curve), np.isfinite(value)
        given = value[finite & ~curve.added]
        if len(given) < 2 or not np.ptp(given):
            return np.zeros(len(lengths) - 1)
        stretch = lengths.sum() / np.ptp(given) / lengths
        with np.errstate(invalid="ignore"):
            rises, blur = np.diff(value), 2 * (error[:-1] + error[1:])
            low, high = (np.arctan((rises + sign * blur) * stretch) for sign in (-1, 1))
            turn = np.maximum(low[1:] - high[:-1], low[:-1] - high[1:])
        whole = finite[:-1] & finite[1:] & ~_differs(curve)
        return np.where(whole[:-1] & whole[1:], np.degrees(turn), 0.0)


def _differs(curve: Curve) -> Array:
    """Nothing is known of a failed point, so nothing is added beside it."""
    solved = curve.outcomes.status != FAILED
    return (curve.kinds[:-1] != curve.kinds[1:]).any(axis=1) & solved[:-1] & solved[1:]
