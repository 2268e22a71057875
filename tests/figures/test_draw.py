import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
import xarray as xr
from figures.samples import assert_tidy, legend, speeds

import ecosweep
from ecosweep.figures.draw import draw, draw_files
from ecosweep.figures.wording import symbol


def test_files_are_the_same_bytes_whatever_the_users_settings_and_embed_truetype(tmp_path):
    speeds({"r": [1, 2]}, [1, 2]).to_netcdf(tmp_path / "study.nc")
    draw_files(tmp_path / "study.nc", tmp_path / "a.png", tmp_path / "a.pdf")
    with mpl.rc_context({"font.size": 30, "text.usetex": True, "savefig.bbox": "tight"}):
        draw_files(tmp_path / "study.nc", tmp_path / "b.pdf", tmp_path / "b.png")
        assert mpl.rcParams["font.size"] == 30
    for kind in ("png", "pdf"):
        assert (tmp_path / f"a.{kind}").read_bytes() == (tmp_path / f"b.{kind}").read_bytes()
    pdf = (tmp_path / "a.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf and b"Date" not in pdf


@pytest.mark.parametrize("others", [{}, {"r": [1, 2]}], ids=["ticks", "legend"])
def test_labels_and_titles_are_printed_as_typed(tmp_path, others):
    labels = ["$5 or $6", "_hidden", r"$\frac$", r"a\$b", "ядро Коши"]
    figure = draw(speeds({"kernel": labels} | others, 1).assign_attrs(title=r"$\oops$ 50%"))
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(tmp_path / "figure.svg")
    printed = ElementTree.parse(tmp_path / "figure.svg").findall(".//{*}text")
    assert {*labels, r"$\oops$ 50%"} <= {text.text for text in printed}


@pytest.mark.filterwarnings("ignore:Glyph")
def test_long_labels_stay_on_the_page_and_keep_their_ends():
    labels = ["核函数" * 30, "long " * 200 + "one", "long " * 200 + "two"]
    dataset = speeds({"kernel": labels, "growth": labels, "r": [1, 2]}, [1, np.inf])
    figure = draw(dataset.assign_attrs(title="title " * 100))
    assert_tidy(figure)
    assert [text[-3:] for text in legend(figure)[-2:]] == ["one", "two"]


@pytest.mark.parametrize(
    ("name", "printed"),
    [("lambda", "λ"), ("Delta", "Δ"), ("sigma_2", "σ₂"), ("R0", "R₀"), ("muskrat", "muskrat")],
)
def test_greek_names(name, printed):
    assert symbol(name) == printed


def test_attributes_set_the_label_of_an_axis():
    dataset = speeds({"r": [1, 2]}, 1)
    dataset["r"].attrs = {"long_name": "growth rate", "units": "1/year"}
    assert draw(dataset).axes[0].get_xlabel() == "growth rate (1/year)"


def test_a_foreign_dataset_is_refused():
    with pytest.raises(ValueError, match="analysis"):
        draw(xr.Dataset())


def test_a_drawing_job_imports_neither_pyplot_nor_scipy():
    code = "import sys, ecosweep.figures.draw; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "matplotlib" in modules and not {"matplotlib.pyplot", "scipy"} & set(modules)


@pytest.mark.slow
def test_the_tour_runs_and_every_figure_is_tidy(tmp_path):
    tour = Path(__file__).parents[2] / "config" / "campaigns" / "tour.yaml"
    for dataset in ecosweep.run(tour, tmp_path).values():
        assert not dataset.status.any()
        assert_tidy(draw(dataset))
