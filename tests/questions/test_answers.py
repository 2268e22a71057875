"""Questions on other analyses and models, and where a result has gaps."""

from pathlib import Path

import numpy as np
import pytest
from one_study import compute, words

import ecosweep
from ecosweep.campaign.load import load_campaign
from ecosweep.campaign.study_entry import read_study
from ecosweep.errors import InputError
from ecosweep.pipeline.solving import attempt

GROWTH, KERNEL = "beverton_holt(R=R)", "gaussian(sigma=s)"


def speed(options, growth=GROWTH, kernel=KERNEL, **parameters):
    return compute("invasion_speed", growth, kernel, None, options, **parameters)


def over(name, low, high, **more):
    return {"over": name, "between": [low, high], **more}


def uniform(low, high):
    return {"distribution": f"uniform(low={low}, high={high})"}


def test_elasticities_of_a_pushed_front():
    """Lengths scale out, so the speed is inversely proportional to alpha."""
    growth = "sigmoid_beverton_holt(R=5, delta=2)"
    result = speed({"sensitivity": ["a"]}, growth, "laplace(alpha=a)", a=3)
    assert words(result.regime) == "pushed"
    assert abs(result.speed_elasticity.item() + 1) <= result.speed_elasticity_error.item() < 1e-4


def test_the_smallest_patch_where_part_of_the_range_has_none():
    def length(R):
        return 2 / (5 * np.sqrt(R - 1)) * np.arctan(1 / np.sqrt(R - 1))

    options = {"minimize": over("p", 0, 1, points=7), "sensitivity": ["R"]}
    growth = "beverton_holt(R=R*p*(1 - p)^2)"
    result = compute("critical_patch_size", growth, "laplace(alpha=5)", None, options, R=13.5)
    assert abs(result.optimal_p - 1 / 3) <= result.optimal_p_error < 1e-3
    assert result.critical_length == pytest.approx(length(2), rel=1e-6)
    truth = np.log(length(2.0002) / length(1.9998)) / np.log(2.0002 / 1.9998)
    assert result.critical_length_elasticity.item() == pytest.approx(truth, abs=1e-5)


def test_a_map_with_a_log_scale_and_a_formula_for_its_range():
    model = {"type": "map", "growth": "beverton_holt(R=2, K=k*h*exp(-h))"}
    options = {"maximize": over("h", 0.01, "k", scale="log", points=9)}
    study = {"analysis": "growth_function", "model": model, "options": options}
    result = ecosweep.compute(study | {"parameters": {"k": [0.001, 0.7, 30]}})
    assert words(result.status) == ["invalid", "ok", "ok"]
    np.testing.assert_allclose(result.optimal_h, [np.nan, 0.7, 1], rtol=1e-5)
    assert "end of its range" in result.reason.values[1]


def test_optima_that_are_extinct_infinite_or_not_unique():
    result = speed({"maximize": over("R", 0, 0.9)}, s=1)
    assert (words(result.regime), words(result.status)) == ("extinct", "ok")
    assert np.isnan(result.optimal_R)
    result = speed({"maximize": over("R", 0, 3)}, kernel="cauchy(scale=1)")
    assert result.speed == np.inf
    assert 1 < result.optimal_R <= 1 + result.optimal_R_error
    result = speed({"maximize": over("R", 0, 3)}, "beverton_holt(R=min(R, 2))", s=1)
    assert words(result.status) == "unconverged"
    assert "as good" in result.reason.item()
    result = speed({"minimize": over("R", 0, 3)}, s=1)
    assert abs(result.optimal_R - 1) <= result.optimal_R_error < 1e-4
    assert result.speed <= result.speed_error


def test_a_point_has_the_same_digits_alone_as_among_others():
    model = {"type": "integrodifference", "growth": "beverton_holt(R=R*(1 - s))", "kernel": KERNEL}
    options = {"maximize": over("s", 0, 1), "sensitivity": ["R"]}
    study = {"analysis": "invasion_speed", "model": model, "options": options}
    (recipe,) = read_study("s", study | {"parameters": {"R": 2}}).recipes
    together, left = attempt(recipe, np.array([[0.5], [2.0], [9.0]]), True)
    alone, _ = attempt(recipe, np.array([[2.0]]), False)
    assert not len(left)
    for name, column in alone.values.items():
        assert column[0].tolist() == together.values[name][1].tolist()


def test_extinct_samples_count_as_zero():
    result = speed({}, R={"distribution": "log_uniform(low=1/exp(1), high=exp(1))"}, s=1)
    assert result.extinct_share == 0.5
    assert abs(result.speed_mean - np.sqrt(2) / 3) <= result.speed_mean_error < 0.02
    assert result.speed_quantile.sel(quantile=0.25) == 0
    assert words(result.speed_mean_status) == "ok"


def test_extinct_samples_count_as_zero_in_an_optimised_mean_too():
    growth, R = "beverton_holt(R=R*(1 - s))", uniform(0.5, 4.5)
    best = speed({"samples": 32, "maximize": over("s", 0, 1, points=5)}, growth, R=R)
    there = speed({"samples": 32}, growth, R=R, s=best.optimal_s.item())
    assert best.extinct_share == there.extinct_share > 0
    assert best.speed_mean == pytest.approx(there.speed_mean.item(), rel=1e-9)
    assert words(best.speed_mean_status) == "ok"


def test_invalid_samples_make_the_mean_conditional():
    result = speed({"samples": 64}, R=np.exp(0.5), s=uniform(-1, 3))
    assert result.invalid_share == 0.25
    assert words(result.speed_mean_status) == "conditional"
    assert abs(result.speed_mean - 1.5) <= result.speed_mean_error


def test_infinite_samples_make_the_mean_infinite():
    result = speed({"samples": 32}, kernel="cauchy(scale=1)", R=uniform(0.25, 1.25))
    assert (result.speed_mean, result.infinite_share) == (np.inf, 0.25)
    assert result.speed_quantile.values[[0, -1]].tolist() == [0, np.inf]


def test_a_distribution_may_depend_on_another_and_passes_on_elasticities():
    options = {"samples": 32, "sensitivity": ["top", "s"], "sobol_indices": True}
    result = speed(options, R=2, s=uniform(0, "half"), half=uniform(0, "top"), top=4)
    assert (result.s < result.half).all()
    np.testing.assert_allclose(result.speed, result.s * np.sqrt(2 * np.log(2)))
    np.testing.assert_allclose(result.speed_mean_elasticity, 1, rtol=1e-6)
    assert result.speed_sobol_total.uncertain.values.tolist() == ["half", "s"]


def test_refinement_locates_extinction_a_corner_and_nothing_else():
    options = {"refine": {"along": "R", "width": 1e-5}}
    result = speed(options, "beverton_holt(R=min(R, 2.0123))", R=[0.3, 1.2, 1.7, 2.3, 3], s=1)
    assert words(result.change_from) == ["extinct", "pulled"]
    assert words(result.change_to) == ["pulled", "pulled"]
    assert (abs(result.change_value - [1, 2.0123]) <= result.change_value_error).all()
    assert result.change_value_error.max() < 2e-5
    alive = result.refined_R.where(result.refined_R > 1).clip(max=2.0123)
    np.testing.assert_allclose(result.refined_speed, np.sqrt(2 * np.log(alive)), rtol=1e-6)
    options["refine"]["max_points"] = 3
    result = speed(options, R=[0.3, 1.2], s=1)
    assert result.refined_R.count() == 3
    assert words(result.change_status) == ["unconverged"]


def test_a_label_that_ignores_the_refined_axis_gains_no_points():
    growth = {"varied": GROWTH, "fixed": "beverton_holt(R=2)"}
    result = speed({"refine": {"along": "R", "width": 0.2}}, growth, R=[0.5, 2], s=1)
    assert result.refined_R.count("refined").values.tolist() == [3, 0]


def test_a_tight_smooth_peak_is_no_change():
    options = {"refine": {"along": "s", "width": 0.01}}
    result = speed(options, "beverton_holt(R=1.5*(1 - s))", s=np.arange(1, 10) / 10)
    assert words(result.change_to) == ["extinct"]
    assert (abs(result.refined_s - 0.23) < 0.02).any()


def test_refinement_finds_where_the_front_turns_from_pushed_to_pulled():
    options = {"refine": {"along": "slope", "width": 1e-4}}
    growth = "linear_constant(slope=slope, threshold=0.5)"
    result = speed(options, growth, "laplace(alpha=1)", slope=[1.15, 1.2, 1.25, 1.3])
    assert (words(result.change_from), words(result.change_to)) == (["pushed"], ["pulled"])
    assert abs(result.change_value - 1.216497) <= result.change_value_error <= 5e-5
    assert result.refined_slope.count() == 9


@pytest.mark.slow
def test_refinement_of_the_headline_study():
    headline = load_campaign(Path(__file__).parents[2] / "config/campaigns/headline.yaml")
    (study,) = (each.definition for each in headline.studies if each.name == "speed_vs_lambda")
    options = {"refine": {"along": "lambda", "width": 1e-4}}
    result = ecosweep.compute({**study, "options": options})
    laplace = result.sel(kernel="laplace").dropna("change", subset=["change_value"])
    assert (words(laplace.change_from), words(laplace.change_to)) == (["pushed"], ["pulled"])
    assert abs(laplace.change_value - 1.216497) <= laplace.change_value_error <= 5e-5
    assert result.refined_lambda.count() < 40


def test_refinement_finds_a_doubling_of_the_period():
    model = {"type": "map", "growth": "ricker(r=r)"}
    options = {"refine": {"along": "r", "width": 0.02, "bend": 180}}
    study = {"analysis": "orbit", "model": model, "options": options}
    result = ecosweep.compute(study | {"parameters": {"r": [1.53, 2.31, 2.6]}})
    assert (abs(result.change_value - [2, 2.5265]) <= result.change_value_error).all()


def refined_delay(analysis, model, p, width):
    model = {"type": "delay", "survival": 1, "mortality": 1} | model
    options = {"refine": {"along": "p", "width": width, "bend": 180}}
    study = {"analysis": analysis, "model": model, "options": options, "parameters": {"p": p}}
    return ecosweep.compute(study)


def test_a_period_that_varies_smoothly_is_no_change():
    result = refined_delay("orbit", {"birth": "12*n*exp(-n)", "delay": "p"}, [3, 3.4], 0.1)
    assert words(result.attractor) == ["cycle", "cycle"]
    assert result.refined_p.count() == result.change_value.count() == 0


def test_a_change_from_no_to_yes_names_its_flag():
    model = {"birth": "p*n^2*exp(-n)", "delay": 0.5, "diffusion": 1}
    result = refined_delay("stationary_waves", model, [2, 4], 1)
    assert words(result.change_to) == ["pulse_exists_yes"]


@pytest.mark.parametrize(
    ("options", "parameters", "message"),
    [
        ({"sensitivty": ["R"]}, {}, 'Did you mean "sensitivity"'),
        ({"sensitivity": ["RR"]}, {}, 'sensitivity.0: unknown parameter "RR"'),
        ({"maximize": over("R", 0, 1)}, {}, 'parameters.R: "maximize" chooses'),
        ({"maximize": over("q", 0, 1)}, {}, 'maximize.over: no formula uses "q"'),
        ({"maximize": over("q", 1, 0)}, {}, "between: expected two rising"),
        ({"maximize": {"over": "q"}}, {}, 'maximize: the key "between" is missing'),
        ({"samples": 64}, {}, "samples: no parameter is uncertain"),
        ({"quantiles": [5, 95]}, {"R": uniform(1, 2)}, "between 0 and 1"),
        ({}, {"R": {"distribution": "gama(shape=1)"}}, 'Did you mean "gamma"'),
        ({}, {"R": {"distribution": "normal(2, 1)"}}, "arguments by name"),
        ({}, {"R": {"distribution": "lognormal(mean=2, sd=1)"}}, "logarithm is normal"),
        ({}, {"R": {"distribution": "gamma(shape=2, scale=1, rate=1)"}}, '"scale" twice'),
        ({}, {"R": {"distribution": "uniform(low=1", "high=2)": None}}, "one call in quotes"),
        ({}, {"R": "uniform(low=1, high=2)"}, "For an uncertain parameter"),
        ({}, {"R": uniform(2, "s")}, "R.distribution: uniform needs low <= high"),
        ({}, {"R": uniform(0, "s"), "s": uniform(0, "R")}, "depend on themselves"),
        ({}, {"R": uniform(1, "sample"), "sample": 2}, '"sample" is a result'),
        ({"samples": 2**20}, {"R": uniform(1, 2), "s": list(range(20))}, "limit for a study"),
        ({"refine": {"along": "R", "width": 0.1}}, {}, '"R" is not an axis'),
    ],
)
def test_bad_questions(options, parameters, message):
    with pytest.raises(InputError, match=message):
        speed(options, **{"R": 2, "s": 1} | parameters)


def test_an_analysis_without_a_headline_number_takes_no_questions():
    with pytest.raises(InputError, match="needs one number for each point"):
        compute("simulate", GROWTH, KERNEL, None, {"sensitivity": ["R"]}, R=2, s=1)
    with pytest.raises(InputError, match="needs one number for each point"):
        compute("simulate", GROWTH, KERNEL, R=uniform(1, 2), s=1)
