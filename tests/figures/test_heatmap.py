import numpy as np
from figures.samples import assert_tidy, legend, notes, panels, points, speeds
from matplotlib.contour import ContourSet

from ecosweep.figures.draw import draw, save

AXES = {"a": np.arange(6.0), "rho": np.arange(5.0)}
SPEED = AXES["a"][:, None] - 1.5 + 0 * AXES["rho"]


def area(axes, label):
    (patch,) = (each for each in axes.patches if each.get_label() == label)
    return patch.get_path().get_extents().extents.tolist()


def test_two_axes_give_a_map_that_diverges_about_zero_with_its_regimes_hatched():
    figure = draw(speeds(AXES, SPEED, regime=np.where(SPEED > 2, "pulled", "pushed")))
    (plot,) = panels(figure)
    mesh = plot.collections[0]
    assert (plot.get_xlabel(), plot.get_ylabel()) == ("a", "ρ")
    assert np.array_equal(mesh.get_array(), SPEED.T)
    assert mesh.norm(0) == 0.5
    (zero,) = (each for each in plot.collections if isinstance(each, ContourSet))
    assert np.allclose(zero.get_paths()[0].vertices[:, 0], 1.5)
    assert area(plot, "pulled") == [3.5, -0.5, 5.5, 4.5]
    assert legend(figure) == ["pushed", "pulled", "zero invasion speed"]
    assert_tidy(figure)


def test_cells_without_a_number_are_filled_and_marked():
    speed, status = SPEED + 2, np.zeros((6, 5))
    speed[0, 1], speed[2, 3], speed[4, 0], speed[5, 4] = np.inf, np.nan, np.nan, np.nan
    status[2, 3], status[4, 0], status[1, 1] = 2, 3, 1
    regime = np.where(np.isnan(speed), "extinct", "pushed")
    figure = draw(speeds(AXES, speed, status=status, regime=regime))
    (plot,) = panels(figure)
    cells = {"accelerating (∞)": (0, 1), "invalid": (2, 3), "failed": (4, 0), "extinct": (5, 4)}
    for label, (x, y) in cells.items():
        assert points(plot, label).tolist() == [[x, y]]
        assert area(plot, label) == [x - 0.5, y - 0.5, x + 0.5, y + 0.5]
    assert points(plot, "unconverged").tolist() == [[1, 1]]
    assert set(legend(figure)) == {*cells, "unconverged"}


def test_a_map_of_failures_has_no_colour_bar():
    figure = draw(speeds(AXES, np.nan, status="failed", regime=""))
    (plot,) = figure.axes
    assert len(points(plot, "failed")) == 30
    assert legend(figure) == ["failed"]


def test_more_labels_than_colours_become_rows():
    labels = [f"site {number}" for number in range(9)]
    (plot,) = panels(draw(speeds({"kernel": labels, "r": [1, 2]}, [1, 2])))
    assert [text.get_text() for text in plot.get_yticklabels()] == labels


def test_panels_share_their_colours_and_say_what_is_left_out():
    status = np.zeros((6, 5, 3, 5))
    status[0, 0, 0, 2] = 3
    axes = AXES | {"kernel": list("abc"), "mu": np.arange(5)}
    figure = draw(speeds(axes, np.arange(15).reshape(3, 5), status=status))
    plots = panels(figure)
    assert len(plots) == 12
    assert plots[-1].get_title("left") == "(l) c, μ = 4"
    assert {plot.collections[0].get_clim() for plot in plots} == {(0, 14)}
    assert "4 of the 5 values of μ. Points left out: 89 ok, 1 failed." in notes(figure)


def test_a_million_points_make_a_small_file_and_keep_a_spike_and_a_failure(tmp_path):
    x = np.linspace(1, 2, 1000)
    speed = np.outer(x, x)
    speed[301, 707], speed[503, 11] = 50, np.nan
    figure = draw(speeds({"a": x, "b": x}, speed, status=3 * np.isnan(speed)))
    (plot,) = panels(figure)
    assert points(plot, "failed").tolist() == [[x[503], x[11]]]
    assert plot.collections[0].get_array().max() == 50
    save(figure, tmp_path / "map.pdf")
    assert (tmp_path / "map.pdf").stat().st_size < 200_000
