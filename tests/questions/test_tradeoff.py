"""Chapter 5 of Marculis (2019), with its equations as oracles."""

from pathlib import Path

import numpy as np
import pytest
from one_study import words
from ruamel.yaml import YAML
from scipy.optimize import brentq
from scipy.special import gamma

import ecosweep

CAMPAIGNS = Path(__file__).parents[2] / "config/campaigns"
BEST, UNCERTAIN = YAML(typ="safe").load(CAMPAIGNS / "tradeoff.yaml")["studies"].values()


def tradeoff(options, growth=BEST["model"]["growth"], **parameters):
    given = {"sigma": 1.7, "alpha": 0.6, "beta": 2.5, **parameters}
    model = BEST["model"] | {"growth": growth}
    return ecosweep.compute(BEST | {"options": options, "parameters": given, "model": model})


def best_allocation(R, alpha, mean, variance=0):
    """Eq. 5.17, which is eq. 5.11 without variance."""

    def balance(p):
        left = mean / alpha * np.log((1 - p) ** alpha * R) * (1 - p)
        return left - p * (1 - variance / mean * np.log(p) / 2)

    return brentq(balance, 1e-12, 1 - R ** (-1 / alpha), xtol=1e-15)


def elasticities(R, alpha, beta, p):
    """Eqs. 5.8 to 5.10, 5.12 and 5.13."""
    gain = np.log((1 - p) ** alpha * R)
    return {
        "alpha": alpha * np.log(1 - p) / (2 * gain),
        "beta": beta * np.log(p) / 2,
        "p": (beta - alpha * p / ((1 - p) * gain)) / 2,
        "R": 1 / (2 * gain),
        "sigma": 1,
    }


def assert_within(dataset, name, truth, at_most):
    assert (abs(dataset[name] - truth) <= dataset[f"{name}_error"]).all()
    assert dataset[f"{name}_error"].max() <= at_most


@pytest.mark.parametrize(("alpha", "beta"), [(1, 1), (0.25, 4), (4, 0.25)])
def test_the_best_allocation_and_the_elasticities_there(alpha, beta):
    given = {"R": [1.01, 3, 2 * np.e, 16], "alpha": alpha, "beta": beta}
    result = ecosweep.compute(BEST | {"parameters": BEST["parameters"] | given})
    assert words(result.status) == ["ok"] * 4
    R = result.R.values
    p = np.array([best_allocation(each, alpha, beta) for each in R])
    assert_within(result, "optimal_p", p, 3e-6)
    assert_within(result, "speed", np.sqrt(2 * p**beta * np.log((1 - p) ** alpha * R)), 1e-8)
    for name in result.parameter.values:
        truth = elasticities(R, alpha, beta, p)[name]
        assert_within(
            result.sel(parameter=name), "speed_elasticity", truth, 1e-4 * np.max(np.abs(truth))
        )
    if alpha == 1:
        assert result.optimal_p[1:].round(4).values.tolist() == [0.3818, 0.5, 0.6374]


def test_elasticities_away_from_the_optimum():
    p = np.array([0.01, 0.5, 0.9])
    result = tradeoff({"sensitivity": ["p", "alpha", "beta", "R", "sigma"]}, R=4, p=p)
    for name, truth in elasticities(4, 0.6, 2.5, p).items():
        assert_within(
            result.sel(parameter=name),
            "speed_elasticity",
            truth,
            1e-6 * max(np.max(np.abs(truth)), 1),
        )


def test_the_mean_speed_with_an_uncertain_shape_of_dispersal():
    result = ecosweep.compute(UNCERTAIN)
    p = result.p.values
    assert_within(
        result, "speed_mean", np.sqrt(2 * np.log(4 * (1 - p))) / (1 - np.log(p) / 4) ** 2, 2e-3
    )
    assert result.speed_mean.sel(p=0.5) == pytest.approx(0.855302, abs=1e-4)
    # The speed falls as beta rises, and the median of this gamma distribution is 0.839173.
    median = np.sqrt(2 * p**0.839173 * np.log(4 * (1 - p)))
    np.testing.assert_allclose(result.speed_quantile.sel(quantile=0.5), median, rtol=5e-3)


def test_an_uncertain_shape_of_reproduction_with_a_formula_for_its_bound():
    alpha = {"distribution": "beta(a=2, b=3, high=-log(R)/log(1 - p))"}
    result = tradeoff({}, R=4, p=[0, 0.2, 0.7], alpha=alpha)
    assert words(result.speed_mean_status) == ["invalid", "ok", "ok"]
    assert "alpha has no distribution" in result.reason.values[0, 0]
    assert result.alpha.dims == ("p", "sample")
    shape = gamma(5) * gamma(3.5) / gamma(3) / gamma(5.5)
    truth = 1.7 * np.sqrt(2 * np.array([0.2, 0.7]) ** 2.5 * np.log(4)) * shape  # eq. 5.20
    assert_within(result.isel(p=[1, 2]), "speed_mean", truth, 0.01)


def test_an_uncertain_growth_rate_with_a_formula_for_its_shift():
    log_R = {"distribution": "gamma(shape=3, scale=0.4, shift=-alpha*log(1 - p))"}
    growth = "beverton_holt(R=(1 - p)^alpha * exp(log_R))"
    result = tradeoff({"samples": 512}, growth, log_R=log_R, p=0.6)
    truth = 1.7 * np.sqrt(2 * 0.6**2.5 * 0.4) * gamma(3.5) / gamma(3)  # eq. 5.26
    assert_within(result, "speed_mean", truth, 0.01)


def test_the_allocation_with_the_best_mean():
    options = BEST["options"] | {"sensitivity": ["sigma", "R"], "samples": 256}
    result = tradeoff(options, R=4, beta={"distribution": "gamma(shape=1, scale=2)"})
    assert words(result.status) == "ok"
    p = best_allocation(4, 0.6, 2, 4)
    assert_within(result, "optimal_p", p, 0.02)
    assert abs(best_allocation(4, 0.6, 2) - p) > 0.04
    assert_within(result, "speed_mean_elasticity", [1, elasticities(4, 0.6, 0, p)["R"]], 0.05)
    truth = 1.7 * np.sqrt(2 * np.log(4 * (1 - p) ** 0.6)) / (1 - np.log(p))  # eq. 5.16
    assert_within(result, "speed_mean", truth, 0.03)


@pytest.mark.slow
def test_the_campaign_of_the_chapters_figures(tmp_path):
    results = ecosweep.run(CAMPAIGNS / "marculis_tradeoff.yaml", tmp_path)
    assert {word for each in results.values() for word in words(each.status)} == {"ok"}
    border = results["figure_5_2"].isel(change=0)
    truth = (1 - border.p) ** -border.alpha
    assert ((abs(border.change_value - truth) <= border.change_value_error) | (truth > 19.99)).all()
    for each in (results["figure_5_7_convex"], results["figure_5_7_concave"]):
        truth = np.vectorize(best_allocation)(4, 1, each.m.values[:, None], each.v.values)
        assert_within(each, "optimal_p", truth, 0.02)
