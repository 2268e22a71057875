import numpy as np
from figures.samples import assert_tidy, computed, legend, panels, points
from one_community import competition, run

from ecosweep.figures.draw import draw


def simulated(growth, kernel, **parameters):
    return computed("simulate", growth, kernel, parameters, {"duration": 12})


def test_one_run_has_its_density_its_front_and_profiles():
    dataset = simulated("beverton_holt(R=2)", "gaussian(sigma=1)")
    figure = draw(dataset)
    picture, profiles = panels(figure)
    assert np.array_equal(picture.collections[0].get_array(), dataset.density)
    assert np.array_equal(points(picture, "front").T, [dataset.front, dataset.time])
    assert np.array_equal(points(profiles, "generation 12")[:, 1], dataset.density[-1])
    assert profiles.get_title("left") == "survival"
    assert "front (density 0.5)" in legend(figure)
    assert_tidy(figure)


def test_a_runaway_front_gets_its_own_log_axis_and_invalid_points_keep_their_panels():
    kernels = {"thin": "gaussian(sigma=1)", "fat": "cauchy(scale=1)"}
    dataset = simulated("beverton_holt(R=R)", kernels, R=[-1, 3])
    invalid, thin, _, fat = panels(draw(dataset))
    assert [text.get_text() for text in invalid.texts] == ["invalid"]
    assert (thin.get_xscale(), fat.get_xscale()) == ("linear", "symlog")
    assert thin.get_xlim()[1] < 100 < dataset.front.max() < fat.get_xlim()[1]
    assert thin.collections[0].get_clim() == fat.collections[0].get_clim()


def test_unbounded_growth_is_coloured_by_decades():
    picture, _ = panels(draw(simulated("10*n", "gaussian(sigma=1)")))
    norm = picture.collections[0].norm
    assert 0.1 < norm(1.0) < norm(1e6) < 0.7


def test_a_study_of_one_invalid_point():
    (plot,) = draw(simulated("beverton_holt(R=-1)", "gaussian(sigma=1)")).axes
    assert [text.get_text() for text in plot.texts] == ["invalid"]


def test_each_species_has_its_picture_and_its_outcome():
    species = competition(2, 2, 0.25, 2, "gaussian(sigma=0.1)", "none")
    dataset = run("simulate", species, {"length": 2}, duration=30)
    figure = draw(dataset)
    _, second, _, profiles = panels(figure)
    assert np.array_equal(points(profiles, "generation 30")[:, 1], dataset.density[-1, 1])
    assert np.array_equal(points(second, "front")[:, 0], dataset.front)
    assert profiles.get_title("left").startswith("(b) v: ")
    assert_tidy(figure)
