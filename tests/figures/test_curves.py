import numpy as np
import pytest
from figures.samples import assert_tidy, computed, legend, lines, notes, panels, points, speeds

from ecosweep.figures.draw import draw

INF, NAN = np.inf, np.nan
ACCELERATING = "accelerating (∞)"


def heights(axes, line):
    """In data coordinates, whatever the line's own."""
    return (line.get_transform() - axes.transData).transform(line.get_xydata())[:, 1]


def test_one_axis_gives_a_curve_for_each_label_with_regimes_and_the_linear_speed():
    speed = [[1, 2, 3], [2, 3, 4]]
    regime = ["pushed", "pushed", "pulled"]
    axes = {"kernel": ["thin", "wide"], "lambda": [0.5, 1.5, 2]}
    figure = draw(speeds(axes, speed, regime=regime, linear=[[NAN, 1, 3], [NAN, 2, 4]]))
    (plot,) = figure.axes
    assert plot.get_xlabel() == "λ"
    assert points(plot, "wide").tolist() == [[0.5, 2], [1.5, 3], [2, 4]]
    assert points(plot, "pulled").tolist() == [[2, 3], [2, 4]]
    assert {line.get_markerfacecolor() for line in lines(plot, "pushed")} == {"white"}
    assert len({line.get_marker() for line in lines(plot, "pushed")}) == 2
    assert points(plot, "linear speed").tolist() == [[1.5, 1], [2, 3], [1.5, 2], [2, 4]]
    assert all(line.is_dashed() for line in lines(plot, "linear speed"))
    assert set(legend(figure)) == {"thin", "wide", "pulled", "pushed", "linear speed"}
    assert_tidy(figure)


def test_every_point_without_a_number_is_marked_clear_of_the_values_and_the_ticks():
    dataset = speeds(
        {"r": np.arange(7)},
        [NAN, NAN, NAN, 1, 2, INF, NAN],
        regime=["", "", "extinct", "pushed", "pushed", "accelerating", "nonspreading"],
        status=["invalid", "failed", "ok", "ok", "unconverged", "ok", "ok"],
        linear=[NAN] * 5 + [INF, NAN],
    )
    figure = draw(dataset)
    (plot,) = figure.axes
    marks = {"invalid": 0, "failed": 1, "extinct": 2, "unconverged": 4, ACCELERATING: 5}
    marks["nonspreading (no speed)"] = 6
    for label, x in marks.items():
        assert points(plot, label)[:, 0].tolist() == [x]
        assert label in legend(figure)
    assert plot.get_xlim()[0] < 0 and plot.get_xlim()[1] > 6
    ticks = plot.get_yticks()
    assert heights(plot, *lines(plot, "extinct")) < min(1, *ticks)
    assert heights(plot, *lines(plot, ACCELERATING)) > max(2, *ticks)


def test_labels_that_are_infinite_at_the_same_place_do_not_hide_each_other():
    figure = draw(speeds({"kernel": list("abc"), "r": [1, 2]}, INF, regime="accelerating"))
    (plot,) = figure.axes
    assert_tidy(figure)
    marks = lines(plot, ACCELERATING)
    pixels = sorted(line.get_transform().transform(line.get_xydata())[0, 1] for line in marks)
    assert len(marks) == 3 and np.diff(pixels).min() > marks[0].get_markersize() * figure.dpi / 72
    assert not len(plot.get_yticks())


def test_an_error_bar_is_drawn_where_it_would_show():
    (plot,) = draw(speeds({"r": [1, 2, 3]}, [0, 1, 2], error=[1e-9, 0.25, NAN])).axes
    (bars,) = plot.collections
    assert np.array(bars.get_segments()).tolist() == [[[2, 0.75], [2, 1.25]]]


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        ([1, 2, 3, 9], "linear"),
        ([1e-17, 0, 1, 2], "linear"),
        ([1, 2, 3, 1e6], "log"),
        ([-1, 0, 2, 1e6], "symlog"),
    ],
)
def test_a_huge_value_changes_the_scale_and_the_figure_says_so(values, scale):
    figure = draw(speeds({"r": [1, 2, 3, 4]}, values))
    low, high = figure.axes[0].get_ylim()
    assert figure.axes[0].get_yscale() == scale
    assert low < min(values) and max(values) < high
    assert ("logarithmic" in notes(figure)) == (scale != "linear")


def test_a_log_spaced_axis_of_patch_sizes():
    rates = {"from": 0.5, "to": 8, "points": 5, "scale": "log"}
    dataset = computed(
        "critical_patch_size",
        "beverton_holt(R=R)",
        "laplace(alpha=alpha)",
        {"R": rates, "alpha": 1},
    )
    figure = draw(dataset)
    (plot,) = figure.axes
    assert plot.get_xscale() == "log"
    assert points(plot, "no patch large enough (∞)")[:, 0].tolist() == [0.5, 1]
    assert np.array_equal(plot.get_lines()[0].get_ydata()[2:], dataset.critical_length[2:])
    assert notes(figure) == "α = 1."


def test_a_single_value_is_written_out():
    (plot,) = draw(speeds({"r": [2]}, 1.25, error=0.003)).axes
    assert [text.get_text() for text in plot.texts] == ["1.25 ± 0.003"]
    assert points(plot, "pushed")[:, 1].tolist() == [1.25]


def test_labels_alone_are_categories_and_are_not_joined():
    axes = {"growth": ["weak", "strong"], "kernel": list("abc")}
    (plot,) = draw(speeds(axes, [[1, 2, 3], [4, 5, 6]])).axes
    assert [text.get_text() for text in plot.get_xticklabels()] == list("abc")
    assert points(plot, "pushed").round().tolist() == [[i % 3, i + 1] for i in range(6)]
    assert {line.get_linestyle() for line in plot.get_lines()} == {"None"}


def test_a_short_axis_gives_curves_and_a_third_gives_panels_on_one_scale():
    axes = {"kernel": ["a", "b"], "mu": [1, 1.00001], "r": np.arange(5)}
    figure = draw(speeds(axes, np.arange(20).reshape(2, 2, 5)))
    first, second = panels(figure)
    assert second.get_title("left") == "(b) μ = 1.00001"
    assert points(second, "a")[:, 1].tolist() == [5, 6, 7, 8, 9]
    assert first.get_ylim() == second.get_ylim()


def test_a_long_axis_gets_few_markers_and_keeps_a_lone_failure():
    failed = np.arange(100_000) == 777
    dataset = speeds({"r": np.arange(100_000)}, np.where(failed, NAN, 1), status=3 * failed)
    (plot,) = draw(dataset).axes
    assert points(plot, "failed")[:, 0].tolist() == [777]
    assert len(points(plot, "pushed")) <= 64
    assert plot.get_lines()[0].get_rasterized()
