"""The figures of optima, elasticities, samples and refinement."""

import numpy as np
from one_study import compute

from ecosweep.figures.draw import draw


def speed(options, **parameters):
    growth, kernel = "beverton_holt(R=R*(1 - p))", "gaussian(sigma=p)"
    return compute("invasion_speed", growth, kernel, None, options, **parameters)


def drawn(axes, label):
    return [each for each in axes.get_children() if each.get_label() == label]


def test_each_result_has_a_panel():
    options = {"maximize": {"over": "p", "between": [0, 1]}, "sensitivity": ["R", "p"]}
    result = speed(options, R=[2, 4])
    best, fastest, elasticities = draw(result).axes
    np.testing.assert_array_equal(best.lines[0].get_ydata(), result.optimal_p)
    np.testing.assert_array_equal(fastest.lines[0].get_ydata(), result.speed)
    (line,) = drawn(elasticities, "R")
    np.testing.assert_array_equal(line.get_ydata(), result.speed_elasticity.sel(parameter="R"))


def test_bands_span_the_quantiles_and_extinct_samples_are_told():
    R = {"distribution": "uniform(low=1, high=5)"}
    result = speed({"samples": 32}, R=R, p=[0.25, 0.5])
    figure = draw(result)
    (band,) = drawn(figure.axes[0], "2.5% to 97.5% of samples")
    heights = band.get_paths()[0].vertices[:, 1]
    assert {*heights} == {*result.speed_quantile.sel(quantile=[0.025, 0.975]).values.flat}
    assert "Up to 25% of them do not spread" in " ".join(figure.texts[0].get_text().split())


def test_refined_points_join_their_curve_and_changes_make_a_border():
    result = speed({"refine": {"along": "R", "width": 0.01}}, R=[1, 3], p=[0.25, 0.5])
    (line,) = drawn(draw(result).axes[0], "p = 0.5")
    assert len(line.get_xdata()) == 2 + result.refined_R.sel(p=0.5).count()
    border = draw(result, {"variable": "change_value"}).axes[0].lines[0]
    np.testing.assert_allclose(border.get_ydata(), [4 / 3, 2], atol=0.005)
