"""The elasticity d log y / d log θ of a number that comes from an adaptive solver.

Such a number is smooth only down to its error, so steps must be long, and accuracy comes from
extrapolation: three steps on each side, each half the last. The two sides are also extrapolated
apart, since a central difference would sail over a corner. The steps are halved until the estimate
is good enough, or until the solver's own error takes over.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ecosweep.arrays import Array
from ecosweep.questions.outcomes import Outcomes

_HALVINGS = 26
_SIDES = np.array([-1.0, 1.0])
# Richardson's weights for slopes over 4h, 2h and h: from all three, and from the last two.
_CENTRAL, _CENTRAL_ROUGH = np.array([1, -20, 64]) / 45, np.array([0, -1, 4]) / 3
_ONE_SIDED, _ONE_SIDED_ROUGH = np.array([1, -6, 8]) / 3, np.array([0, -1, 2])


def elasticities(
    centre: Outcomes, scaled: Callable[[Array, Array], Outcomes], tolerance: float
) -> tuple[Array, Array]:
    """An elasticity and its error for each row of ``centre``, or NaN where there is none.

    ``scaled(rows, factors)`` solves again with each row's parameter times its factor.
    """
    value, noise = centre.value, centre.error
    slope, error = np.full(len(value), np.nan), np.full(len(value), np.inf)
    rows = np.flatnonzero(np.isfinite(value) & (np.abs(value) > noise))
    longest = np.clip(2 * (noise[rows] / np.abs(value[rows])) ** 0.25, 0.04, 0.32)
    steps = longest[:, None] / np.array([1, 2, 4])
    values = errors = np.empty((len(rows), 2, 0))
    for _ in range(_HALVINGS):
        if not len(rows):
            break
        factors = np.exp(_SIDES[:, None] * steps[:, None, values.shape[-1] :])
        new = scaled(np.repeat(rows, factors[0].size), factors.ravel()).shaped(*factors.shape)
        values = np.concatenate([values, np.where(np.isfinite(new.value), new.value, np.nan)], -1)
        errors = np.concatenate([errors, new.error], -1)
        slopes = (values - value[rows, None, None]) / (_SIDES[:, None] * steps[:, None])
        found, truncation, blur = _extrapolated(slopes, errors, noise[rows], steps)
        better = truncation + blur < error[rows]
        slope[rows[better]], error[rows[better]] = found[better], (truncation + blur)[better]
        enough = error[rows] <= tolerance * np.fmax(np.abs(value[rows]), np.abs(slope[rows]))
        # A solver may be far less sure beside a border, and surer again with a shorter step.
        futile = (truncation < 3 * blur) & (errors.max(axis=(1, 2)) < 100 * errors.min(axis=(1, 2)))
        going = ~(enough | (futile & np.isfinite(error[rows])))
        rows, steps = rows[going], steps[going] / 2
        values, errors = values[going, :, 1:], errors[going, :, 1:]
    with np.errstate(all="ignore"):
        elasticity = slope / value + 0.0
        return elasticity, (error + np.abs(elasticity) * noise) / (np.abs(value) - noise)


def _extrapolated(
    slopes: Array, errors: Array, noise: Array, steps: Array
) -> tuple[Array, Array, Array]:
    """The derivative, its error of truncation, and that which the solver's errors may cause."""

    def weighted(terms: Array, weights: Array) -> Array:
        # A product of matrices could round a row differently in another batch.
        return (terms * weights).sum(axis=-1)

    with np.errstate(invalid="ignore"):
        sided, central = weighted(slopes, _ONE_SIDED), slopes.mean(axis=1)
        both = (
            weighted(central, _CENTRAL),
            np.maximum(
                np.abs(weighted(central, _CENTRAL - _CENTRAL_ROUGH)), np.ptp(sided, axis=1) / 2
            ),
            weighted(errors.mean(axis=1) / steps, np.abs(_CENTRAL)),
        )
        left, each = np.isnan(sided[:, 1]), np.arange(len(slopes))
        side = np.where(left, 0, 1)
        one = (
            sided[each, side],
            2 * np.abs(weighted(slopes[each, side], _ONE_SIDED - _ONE_SIDED_ROUGH)),
            weighted((errors[each, side] + noise[:, None]) / steps, np.abs(_ONE_SIDED)),
        )
    found, truncation, blur = np.where(np.isnan(sided).any(axis=1), one, both)
    return found, truncation, blur
