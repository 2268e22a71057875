"""Parameters that vary together."""

import csv

import numpy as np
import pandas as pd
import pytest
from one_study import words

import ecosweep
from ecosweep.errors import InputError
from ecosweep.figures.draw import draw
from ecosweep.store.table import write_csv

MODEL = {
    "type": "integrodifference",
    "growth": "beverton_holt(R=R)",
    "kernel": "gaussian(sigma=sigma*k)",
}
TABLE = """Species;Site; R ;Sigma;Mass (g);speed;n
=oak;north;2;1,5;3;0,1;12
elm;north;0,5;1;NA;0,2;7
elm;south;3;NA;4;0,3;9
"""


def compute(cases, **parameters):
    study = {"analysis": "invasion_speed", "model": MODEL, "cases": cases}
    return ecosweep.compute(study | {"parameters": {"k": 1} | parameters})


def test_a_table_in_the_dataset_the_csv_and_the_figure(tmp_path):
    (tmp_path / "trees.csv").write_text(TABLE)
    result = compute(tmp_path / "trees.csv", k=[1, 2])
    labels = ["=oak, north", "elm, north", "elm, south"]
    assert result.speed.dims == ("case", "k")
    assert result.case.values.tolist() == labels
    np.testing.assert_allclose(result.speed[0], np.array([1.5, 3]) * np.sqrt(2 * np.log(2)))
    assert words(result.status[:, 0]) == ["ok", "ok", "invalid"]
    assert result.reason.values[2, 0] == "sigma has no value in this case"
    assert result.Mass_g.long_name == "Mass (g)"
    assert result.case_speed.values.tolist() == [0.1, 0.2, 0.3]
    write_csv(result, tmp_path / "out.csv")
    first = next(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [first[key] for key in ("case", "Species", "R", "n")] == [
        "'=oak, north",
        "'=oak",
        "2.0",
        "12.0",
    ]
    shown = {text.get_text() for legend in draw(result).legends for text in legend.get_texts()}
    assert {*labels} <= shown


@pytest.mark.parametrize(
    ("texts", "labels"),
    [
        ([{}, {}], ["1", "2"]),
        ([{"name": "a", "note": "x"}, {"name": "b", "note": "y"}], ["a", "b"]),
        ([{"name": "a"}, {"name": "a"}], ["a (1)", "a (2)"]),
        ([{"name": "a", "case": 7}, {"name": "b", "case": 9}], ["7", "9"]),
    ],
)
def test_labels_are_unique_and_short(texts, labels):
    rows = [{"R": 2 + index, "sigma": 1, **own} for index, own in enumerate(texts)]
    for cases in (rows, pd.DataFrame(rows)):
        assert compute(cases).case.values.tolist() == labels


def test_each_case_may_have_its_own_distribution():
    rows = [{"R": 2, "low": 1, "high": 3}, {"R": 2, "low": 5, "high": 7}]
    result = compute(rows, sigma={"distribution": "uniform(low=low, high=high)"})
    np.testing.assert_allclose(result.speed_mean / np.sqrt(2 * np.log(2)), [2, 6], rtol=5e-3)


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ([], "cases: the list is empty"),
        ([{"R": 2, "sigma": 1}, {"R": 2}], 'cases.1: "sigma" is missing'),
        ([{"R": "high", "sigma": 1}], "cases.0.R: expected a number"),
        ([{"R": 2, "sigma": 1, "k": 1}], '"k" is a column here'),
        ([{"R": 2}], 'unknown name "sigma"'),
        (3, "expected a file or a list"),
    ],
)
def test_bad_cases(cases, message):
    with pytest.raises(InputError, match=message):
        compute(cases)


def test_dashes_for_units_are_no_case(tmp_path):
    (tmp_path / "sites.csv").write_text("site,R,sigma\n,-,-\nnorth,2,1\nsouth,-,-\n")
    assert compute(tmp_path / "sites.csv").case.values.tolist() == ["north", "south"]
