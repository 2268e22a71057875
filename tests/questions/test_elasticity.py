"""Differences alone, on functions of θ whose elasticity at θ = 1 is known."""

import numpy as np
import pytest

from ecosweep.questions.elasticity import elasticities
from ecosweep.questions.outcomes import Outcomes


def found(function, noise=1e-15, count=1):
    random = np.random.default_rng(0)

    def solved(rows, factors):
        with np.errstate(invalid="ignore"):
            value = function(factors) * (1 + noise * random.uniform(-1, 1, len(rows)))
        return Outcomes(value, np.nan_to_num(noise * abs(value), posinf=0), 0 * rows, rows < 0)

    return elasticities(solved(np.arange(count), np.ones(count)), solved, 1e-6)


@pytest.mark.parametrize(
    ("function", "truth"),
    [
        (lambda t: t**-2.5, -2.5),
        (lambda t: -np.exp(40 * t), 40),
        (lambda t: np.sqrt(t - 0.99999), 0.5e5),
        (lambda t: np.where(t >= 1, 1 + t**2, np.nan), 1),
        (lambda t: np.where(t <= 1, 1 + t**2, np.inf), 1),
        (lambda t: np.maximum(t, 1.003), 0),
        (lambda t: t + (t > 1.0001), 1),
    ],
)
def test_accuracy_beside_borders_corners_and_jumps(function, truth):
    (value,), (error,) = found(function)
    assert abs(value - truth) <= error <= 2e-5 * max(abs(truth), 1)


@pytest.mark.parametrize(("noise", "allowed"), [(1e-9, 1e-5), (1e-6, 1e-3), (1e-3, 0.1)])
def test_a_solvers_noise_is_covered_and_not_magnified(noise, allowed):
    value, error = found(lambda t: np.log(1 + 3 * t), noise, count=200)
    assert (abs(value - 0.75 / np.log(4)) <= error).all()
    assert error.max() < allowed


def test_at_a_corner_the_error_spans_both_slopes():
    (value,), (error,) = found(lambda t: np.maximum(t, 1))
    assert value - error < 1e-3
    assert value + error > 1 - 1e-3


@pytest.mark.parametrize("constant", [0.0, np.inf, np.nan])
def test_some_values_have_no_elasticity(constant):
    assert np.isnan(found(lambda t: constant + 0 * t)).all()
