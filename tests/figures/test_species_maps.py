import numpy as np
import pytest
from communities import (
    DELAYED_LOGISTIC,
    PIONEER_CLIMAX,
    RICKER_COMPETITION,
    pioneer_climax_neimark_sacker,
    study,
)
from figures.samples import assert_tidy, legend, points

from ecosweep.figures.draw import draw


def test_a_diagram_has_a_panel_for_each_species():
    found = study("bifurcation", DELAYED_LOGISTIC, {"along": "r"}, r=(1.5, 2.2, 8))
    figure = draw(found)
    assert [axes.get_title("left") for axes in figure.axes] == ["(a) now", "(b) before"]
    np.testing.assert_allclose(points(figure.axes[1], "Neimark–Sacker"), [[2, 0.5]])
    assert "oscillation" in legend(figure)
    assert_tidy(figure)


@pytest.mark.slow
def test_many_diagrams_make_a_curve_over_two_parameters():
    found = study("bifurcation", PIONEER_CLIMAX, {"along": "v2"}, v1=(1.2, 2, 9), v2=(1.5, 3.5, 9))
    figure = draw(found)
    v1, v2 = points(figure.axes[0], "Neimark–Sacker").T
    np.testing.assert_allclose(v2, pioneer_climax_neimark_sacker(v1))
    assert len(v1) == len(points(figure.axes[0], "attractor lost")) == 9
    assert_tidy(figure)


def test_a_map_of_regimes_names_the_stable_states():
    figure = draw(study("equilibria", RICKER_COMPETITION, r=1, a=(0.1, 2, 6), b=(0.1, 2, 6)))
    assert {label.partition("; ")[2] for label in legend(figure)} == {"u", "v", "u, v", "u+v"}
    assert_tidy(figure)


def test_fewer_axes_show_the_densities_or_the_eigenvalues():
    found = study("equilibria", DELAYED_LOGISTIC, r=[1.6, 2.5])
    np.testing.assert_allclose(points(draw(found).axes[0], "unstable focus"), [[2.5, 0.6]])
    eigenvalues = points(draw(found.sel(r=2.5)).axes[0], "(0.6, 0.6): unstable focus")
    np.testing.assert_allclose(np.hypot(*eigenvalues.T), np.sqrt([1.5, 1.5]))


def test_a_portrait_has_isoclines_manifolds_and_equilibria():
    figure = draw(study("phase_portrait", RICKER_COMPETITION, {"duration": 9}, r=0.5, a=2, b=2))
    np.testing.assert_allclose(points(figure.axes[0], "saddle"), [[1 / 3, 1 / 3]])
    assert {"isocline of u", "isocline of v", "stable manifold"} <= set(legend(figure))
    assert_tidy(figure)


def test_few_orbits_share_a_plane_and_many_make_a_diagram():
    found = study("orbit", DELAYED_LOGISTIC, {"keep": 30}, r=(1.5, 2.1, 14))
    assert len(draw(found).axes) == 6
    (plane,) = draw(found.isel(r=[0, -1])).axes
    assert (plane.get_xlabel(), plane.get_ylabel()) == ("now", "before")
    assert len(points(plane, "r = 2.1")) == 30
