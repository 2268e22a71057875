"""The figure of travelling waves."""

import numpy as np
from one_reaction import PIECEWISE, study

from ecosweep.figures.draw import draw


def test_a_few_waves_are_drawn_as_profiles_with_their_speeds():
    found = study("invasion_speed", PIECEWISE, a=0.5, b=[-0.5, 0.25, 0.5])
    figure = draw(found)
    for line, density in zip(figure.axes[0].lines, found.profile_density, strict=True):
        np.testing.assert_array_equal(line.get_ydata(), density)
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [
        "b = −0.5: speed 0.2887, pushed",
        "b = 0.25: speed 1.021, pushed",
        "b = 0.5: speed 1.414, pulled",
    ]


def test_a_sweep_is_drawn_as_speeds():
    found = study("invasion_speed", PIECEWISE, a=0.5, b={"from": -1, "to": 1, "points": 5})
    assert draw(found).axes[0].get_ylabel() == "invasion speed"


def test_continuous_time_has_no_generations():
    figure = draw(study("simulate", "n*(1 - n)", options={"duration": 1.5, "frames": 6}))
    texts = [text.get_text() for legend in figure.legends for text in legend.get_texts()]
    texts += [axes.get_ylabel() for axes in figure.axes]
    assert "time" in texts
    assert not any("generation" in text for text in texts)
