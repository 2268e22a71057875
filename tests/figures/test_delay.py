"""The figures that the delay model adds."""

import numpy as np
from one_delay import BLOWFLIES, study

from ecosweep.figures.draw import draw

MODEL = BLOWFLIES | {"delay": "tau"}


def legend(figure):
    return {text.get_text() for each in figure.legends for text in each.get_texts()}


def line(figure, label):
    return next(each for axes in figure.axes for each in axes.lines if each.get_label() == label)


def test_a_sweep_of_runs_is_a_map_of_outcomes():
    axes = {"tau": [-1, 1, 10, 30, 50], "p": [0.1, 0.2, 1, 5, 10]}
    figure = draw(study("simulate", MODEL | {"birth": "nicholson(p=p, a=1)"}, axes, frames=1))
    assert legend(figure) == {"extinction", "survival", "oscillation", "invalid"}
    assert figure.axes[0].collections[0].get_array().shape == (5, 5)


def test_a_run_without_space_is_a_series():
    found = study("simulate", MODEL, {"tau": 30}, duration=200)
    figure = draw(found)
    np.testing.assert_array_equal(line(figure, "density").get_ydata(), found.density[:, 0])
    assert figure.axes[0].get_title("left") == "oscillation"


def test_amplitude_and_period_stand_against_the_delay():
    found = study("orbit", MODEL, {"tau": [-1, 10, 30, 40]})
    figure = draw(found)
    for name in ("amplitude", "period"):
        np.testing.assert_array_equal(line(figure, name).get_ydata(), found[name])
    assert legend(figure) == {"equilibrium", "cycle", "invalid"}
    assert "period" in draw(found.isel(tau=2)).axes[0].get_title("left")


def test_the_phase_plane_holds_the_pulse():
    found = study(
        "stationary_waves", {"birth": "n^2", "delay": 0, "diffusion": "D"}, {"D": [-1, 1]}
    )
    figure = draw(found)
    assert abs(line(figure, "pulse").get_xdata().max() - 1.5) < 1e-9
    assert {"pulse", "periodic", "saddle", "centre"} <= legend(figure)
