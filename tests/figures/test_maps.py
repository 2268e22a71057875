import numpy as np
from figures.samples import assert_tidy, legend, notes, points
from one_season import FIGURE, phenology, scalar_map, study

from ecosweep.figures.draw import draw

LOGISTIC = scalar_map("r*n*(1 - n)")


def test_an_orbit_diagram_has_its_points_its_exponents_and_its_kinds():
    figure = draw(study("orbit", LOGISTIC, {"initial": 0.3}, r=[0.5, 2, 3.2, 3.9, 4.5]))
    orbit, exponents, _ = figure.axes
    assert [np.sum(points(orbit, "orbit")[:, 0] == r) for r in (0.5, 2, 3.2, 4.5)] == [1, 1, 2, 0]
    assert np.sign(points(exponents, "Lyapunov exponent")[:, 1]).tolist() == [-1, -1, -1, 1]
    assert legend(figure) == ["extinct", "equilibrium", "period 2", "chaotic", "invalid"]
    assert_tidy(figure)


def test_two_parameters_give_a_regime_map_that_tells_the_extinctions_apart():
    model = phenology(FIGURE["2.5"], "alpha", "nu", 1)
    figure = draw(study("orbit", model, {"keep": 1}, nu=(0, 9, 6), alpha=(1, 17, 5)))
    (plot,) = figure.axes
    assert (plot.get_xlabel(), plot.get_ylabel()) == ("ν", "α")
    assert plot.collections[0].get_array().shape == (5, 6)
    assert {"extinct", "essential extinction", "chaotic"} <= set(legend(figure))
    assert_tidy(figure)


def test_one_orbit_is_a_series():
    figure = draw(study("orbit", LOGISTIC, {"keep": 12}, r=3.5))
    assert len(points(figure.axes[0], "orbit")) == 12
    assert figure.axes[0].get_title("left").startswith("period 4")


def test_growth_functions_mark_their_equilibria_on_the_diagonal():
    figure = draw(study("growth_function", scalar_map("R*n^2/(1 + n^2)"), R=[-1, 1, 2.5]))
    np.testing.assert_allclose(points(figure.axes[0], "Allee threshold"), [[0.5, 0.5]])
    np.testing.assert_allclose(points(figure.axes[0], "carrying capacity"), [[2, 2]])
    assert {"R = −1: invalid", "R = 2.5: strong Allee effect"} <= set(legend(figure))
    assert_tidy(figure)
    many = draw(study("growth_function", scalar_map("ricker(r=r)"), r=(1, 3, 20)))
    assert "7 of the 20 values of r" in notes(many)


def test_yearly_speeds_are_drawn_for_a_few_fronts_and_their_range_in_a_sweep():
    model = phenology("uniform(start=0, end=0.5)", "a", 1, 1, diffusion=1)
    found = study("invasion_speed", model, a=[1, 3, 4, 5, 6])
    figure = draw(found.sel(a=[1, 5]))
    assert [axes.get_title("left") for axes in figure.axes] == [
        "(a) a = 1: extinct",
        "(b) a = 5: pulled, 1.606",
    ]
    assert len(points(figure.axes[1], "yearly speed")) == 128
    assert_tidy(figure)
    found["regime"][-1] = found.regime.flag_meanings.split().index("fluctuating")
    assert "range of yearly speeds" in legend(draw(found))
