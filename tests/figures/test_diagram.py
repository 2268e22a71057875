from itertools import combinations

import numpy as np
import pytest
from figures.samples import assert_tidy, computed, legend, lines, points

from ecosweep.figures.draw import draw


def diagram(growth, along, **parameters):
    kernel, habitat = "laplace(alpha=5)", {"length": "L"}
    return computed("bifurcation", growth, kernel, parameters, {"along": along}, habitat=habitat)


@pytest.fixture(scope="module")
def folds():
    return diagram("(1 + rho^2) * n^2 / (1 + rho^2 * n^2)", "rho", L=[1, 2], rho=[1, 2.5, 4])


def test_a_solid_and_a_dashed_branch_meet_at_the_labelled_fold(folds):
    one = folds.sel(L=1)
    (plot,) = draw(one).axes
    fold = [one.event_value.item(), one.event_density.item()]
    stable, unstable = points(plot, "stable"), points(plot, "unstable")
    upper = stable[stable[:, 1] > 0]
    assert upper[upper[:, 1].argmin()] == pytest.approx(fold, rel=1e-3)
    assert unstable[unstable[:, 1].argmax()] == pytest.approx(fold, rel=1e-3)
    assert not any(line.is_dashed() for line in lines(plot, "stable"))
    assert all(line.is_dashed() for line in lines(plot, "unstable"))
    assert points(plot, "fold").tolist() == [fold]
    assert [text.get_text() for text in plot.texts] == [f"fold {fold[0]:.4g}"]
    zero = stable[stable[:, 1] == 0, 0]
    assert (zero.min(), zero.max()) == (1, 4) and plot.get_ylim()[0] < -0.02


def test_diagrams_in_one_panel_hide_neither_labels_nor_zero_branches(folds):
    figure = draw(folds)
    (plot,) = figure.axes
    assert_tidy(figure)
    labels = [text for text in plot.texts if text.get_text()]
    assert {"L = 1", "L = 2"} < {text.get_text() for text in labels}
    boxes = [text.get_window_extent() for text in labels]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    zeros = [line for line in lines(plot, "stable") if np.nanmax(line.get_ydata()) == 0]
    first, second = (line.get_transform().transform((1, 0))[1] for line in zeros)
    assert abs(first - second) > zeros[0].get_linewidth() * figure.dpi / 72


def test_stability_changes_at_a_transcritical_point_and_invalid_values_are_marked():
    dataset = diagram("beverton_holt(R=2)", "L", L=[-1, -0.5, 0.1, 1, 2])
    figure = draw(dataset)
    (plot,) = figure.axes
    unstable = points(plot, "unstable")
    assert not unstable[:, 1].any()
    assert unstable[:, 0].min() == pytest.approx(dataset.event_value.item(), rel=1e-3)
    assert points(plot, "invalid")[:, 0].tolist() == [-1, -0.5]
    assert plot.get_yscale() == "linear"
    assert set(legend(figure)) == {"stable", "unstable", "transcritical", "invalid"}


def test_a_diagram_that_is_invalid_throughout():
    (plot,) = draw(diagram("beverton_holt(R=R)", "R", L=-1, R=[1, 2])).axes
    assert points(plot, "invalid")[:, 0].tolist() == [1, 2]


def test_a_doubt_about_the_whole_diagram_is_marked(folds):
    one = folds.sel(L=1)
    (plot,) = draw(one.assign(status=one.status.copy(data=1))).axes
    assert points(plot, "unconverged")[:, 0].tolist() == [1, 2.5, 4]
