"""Refinement alone, on curves whose corners and jumps are known."""

import numpy as np
import pytest

from ecosweep.questions.outcomes import Outcomes
from ecosweep.questions.refinement import Curve, Refinement

GIVEN = np.linspace(0, 1, 11)


def refined(function, error=1e-14):
    refinement, places = Refinement("x", 1e-5, 30, 200, False), GIVEN
    while True:
        none = np.zeros(len(places))
        outcomes = Outcomes(function(places), none + error, none, none > 0)
        curve = Curve(places, outcomes, none[:, None], ~np.isin(places, GIVEN))
        if not (new := refinement.wanted(curve)):
            changes = refinement.changes(curve)
            return [places[[each.before, each.after]] for each in changes], curve.added.sum()
        places = np.sort(np.r_[places, new])


@pytest.mark.parametrize(
    "shape",
    [
        lambda x, at: np.abs(x - at),
        lambda x, at: x + 9 * np.maximum(x - at, 0) * (at < 0.7) + 99 * (x > at) * (at >= 0.7),
        lambda x, at: np.minimum(x, at) ** 2,
        lambda x, at: np.sin(3 * x) + (x > at),
    ],
)
def test_a_corner_or_a_jump_is_located_once(shape):
    for at in [0.06, 0.5, *np.random.default_rng(0).uniform(0.1, 0.9, 20)]:
        ((low, high),), added = refined(lambda x, at=at: shape(x, at))
        assert low <= at <= high <= low + 2e-5
        assert added < 60


def test_smooth_curves_gain_a_few_points_and_no_change():
    assert refined(lambda x: 3 * x) == ([], 0)
    for function in (lambda x: np.sin(9 * x), lambda x: np.tanh(300 * (x - 0.33)), np.sqrt):
        changes, added = refined(function)
        assert not changes
        assert added < 60


def test_noise_within_the_error_is_no_bend():
    assert refined(lambda x: 1 + 1e-3 * np.sin(1e5 * x), error=1e-3) == ([], 0)
