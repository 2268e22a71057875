import numpy as np
import pytest
from matplotlib.text import Text
from one_study import speed
from scipy import stats

from ecosweep.figures.dispersal import paint, ranking
from ecosweep.figures.draw import draw
from ecosweep.store.table import write_csv

# As mathtext this would not even parse.
LABEL = r"=$\nosuch{$ <b>"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "moves.csv"
    moves = stats.laplace.ppf((np.arange(400) + 0.5) / 400, scale=3).round()
    path.write_text(LABEL + "\n" + "\n".join(map(str, moves)))
    kernel = {"file": str(path), "column": LABEL, "fit": ["laplace(mean=0)", "cauchy"]}
    return speed("ricker(r=1)", {LABEL: kernel, "other": "laplace(alpha=1)"})


def test_the_kernel_is_drawn_on_the_scale_of_the_data(result):
    bulk, tail = paint(result).finished().axes
    heights, edges, _ = bulk.patches[0].get_data()
    truth = np.diff(stats.laplace.cdf(edges, scale=3)) / np.diff(edges)
    assert heights == pytest.approx(truth, abs=0.003)
    assert bulk.lines[0].get_ydata() == pytest.approx(truth, rel=0.05)
    x, observed = tail.lines[0].get_data()
    assert observed == pytest.approx(stats.laplace.sf(np.abs(x), scale=3), abs=0.002)
    assert tail.lines[1].get_ydata() == pytest.approx(observed, abs=0.003)
    ((_, rows),) = ranking(result)
    assert [rows[0]["kernel"], rows[0]["tail"], rows[-1]["tail"]] == [
        "laplace(mean=0)",
        "thin",
        "fat",
    ]


def test_labels_stay_text_in_figures(result):
    for figure in (draw(result), paint(result).finished()):
        figure.canvas.draw()
        shown = [text.get_text().replace(r"\$", "$") for text in figure.findobj(Text)]
        assert any(LABEL in " ".join(text.split()) for text in shown)


def test_labels_stay_text_in_the_csv(result, tmp_path):
    write_csv(result, tmp_path / "speed.csv")
    assert (tmp_path / "speed.csv").read_text().splitlines()[1].startswith(f"'{LABEL},")
