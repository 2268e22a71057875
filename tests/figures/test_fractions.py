import numpy as np
from figures.samples import assert_tidy, computed, legend, lines, panels

from ecosweep.figures.draw import draw


def test_one_run_has_stacks_and_the_shares_beside_the_theory():
    options = {"initial": {"east": "0 < x < 2", "west": "-2 < x <= 0"}, "duration": 12}
    dataset = computed("neutral_fractions", "beverton_holt(R=2)", "gaussian(sigma=1)", {}, options)
    figure = draw(dataset)
    _, _, last, _, right, _ = panels(figure)
    assert last.get_title("left") == "(c) generation = 12"
    heights = [each.get_paths()[0].vertices[:, 1].max() for each in last.collections]
    assert np.allclose(heights, dataset.density[-1].cumsum("fraction").max("x"))
    own = dataset.sel(side="right")
    assert np.array_equal(
        [line.get_ydata() for line in lines(right, "simulated")], own.front_share.T
    )
    assert [line.get_ydata()[0] for line in lines(right, "theory")] == list(own.predicted_share)
    assert {"east", "west"} <= set(legend(figure))
    assert_tidy(figure)


def test_a_sweep_keeps_the_panels_of_an_invalid_point():
    growth, kernel = "beverton_holt(R=R)", "gaussian(sigma=1)"
    figure = draw(computed("neutral_fractions", growth, kernel, {"R": [-1, 2]}, {"duration": 4}))
    assert [len(axes.collections) for axes in panels(figure)] == [0, 0, 8, 8]
    assert [text.get_text() for text in panels(figure)[0].texts] == ["invalid"]
