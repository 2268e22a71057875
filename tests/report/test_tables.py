import math

import numpy as np
import pytest
from figures.samples import speeds

import ecosweep
from ecosweep.report.attention import attention_table
from ecosweep.report.parameters import parameter_tables
from ecosweep.report.results import equilibria_table, events_table, values_table
from ecosweep.report.section import section_of


def test_a_million_flagged_points_take_few_rows_and_show_each_kind_of_reason():
    status = np.full((1000, 1000), 2)
    status[500, 7], status[0, :3] = 3, 0
    dataset = speeds({"a": np.arange(1000.0), "b": np.arange(1000.0)}, 1, status=status)
    asked = []

    def reason(index):
        asked.append(index)
        if status[index] == 3:
            return "OSError: no file '/home/ada b/x.npz' in /scratch/ada/run, at n/K/2"
        return f"the width is {-index[1] / 7:g}" if index[0] < 990 else "the kernel has no mass"

    table = attention_table(dataset.assign_attrs(study="big"), reason)
    assert table["rows"][0] == [
        "500",
        "7",
        "failed",
        "OSError: no file '…/x.npz' in …/run, at n/K/2",
    ]
    assert len(table["rows"]) == 41 and len(asked) < 500
    assert any(row[-1] == "the kernel has no mass" for row in table["rows"])
    assert sum(100 < int(row[0]) < 900 for row in table["rows"]) > 20
    assert table["note"] == "These are 41 of 999,997. All are in big.csv."
    assert not values_table(dataset)


def test_values_are_rounded_to_their_errors():
    dataset = speeds({"r": [1, 2, 3]}, [math.pi, math.e, np.inf], error=[2e-4, 1e-14, np.nan])
    (table,) = values_table(dataset)
    assert [row[1] for row in table["rows"]] == ["3.14159 ± 0.0002", "2.7182818", "∞"]


def test_a_wide_table_of_few_points_is_turned():
    dataset = speeds({"r": [1, 2]}, [3, 4])
    (table,) = values_table(dataset.assign({f"v{at}": dataset["speed"] for at in range(6)}))
    assert table["header"] == ["quantity", "point 1", "point 2"]
    assert table["rows"][:2] == [["r", "1", "2"], ["speed", "3", "4"]]


def test_events_have_errors_and_a_diagram_tells_of_its_invalid_values():
    model = {"type": "map", "growth": "ricker(r=r, K=2.3 - r)"}
    study = {"analysis": "bifurcation", "model": model, "options": {"along": "r"}}
    dataset = ecosweep.compute(study | {"parameters": {"r": [1.5, 1.9, 2.1, 2.2, 2.4]}})
    (events,) = events_table(dataset)
    assert events["header"] == ["event", "at r", "error estimate", "density"]
    kind, value, error, density = (cell.replace("−", "-") for cell in events["rows"][0])
    assert kind == "flip" and abs(float(value) - 2) <= float(error) < 1e-5
    assert float(density) == pytest.approx(0.3)
    ((status, reason),) = attention_table(dataset, lambda index: "")["rows"]
    assert (status, reason) == ("invalid", "at r = 2.4")


def fronts(parameters, **more):
    model = {"type": "integrodifference", "growth": "beverton_holt(R=R)"}
    model["kernel"] = "gaussian(sigma=s)"
    study = {"analysis": "invasion_speed", "model": model, "parameters": parameters, **more}
    return study, ecosweep.compute(study)


def test_cases_and_distributions_are_listed_and_samples_give_their_statistics():
    cases = [{"name": "ash", "R": 2, "site": "north"}, {"name": "elm", "R": 3, "site": "south"}]
    uncertain = {"s": {"distribution": "uniform(low=1, high=3)"}}
    study, dataset = fronts(uncertain, cases=cases, options={"samples": 32})
    parameters, listed, _ = parameter_tables(study, dataset)
    assert parameters["rows"] == [["s", "drawn from uniform(low=1, high=3), 32 samples"]]
    assert {"elm", "3", "south"} <= set(listed["rows"][1])
    (values,) = values_table(dataset)
    ash = dict(zip(values["header"], values["rows"][0], strict=True))
    mean = float(ash["speed mean"].split(" ±")[0])
    assert len(values["rows"]) == 2 and mean == pytest.approx(2 * math.sqrt(2 * math.log(2)), 0.02)
    assert "speed quantile: 0.5" in ash


def test_changes_that_refinement_locates_are_events():
    refine = {"refine": {"along": "R", "width": 0.05, "bend": 180}}
    _, dataset = fronts({"R": [0.5, 2], "s": 1}, options=refine)
    ((below, above, value, error, _),) = events_table(dataset)[0]["rows"]
    assert (below, above) == ("extinct", "pulled") and abs(float(value) - 1) <= float(error)


def test_equilibria_are_listed():
    species = {"u": {"growth": "2*u/(1 + u)"}, "v": {"growth": "v/2"}}
    study = {"analysis": "equilibria", "model": {"type": "map", "species": species}}
    (listed,) = equilibria_table(ecosweep.compute(study))
    assert listed["header"][:3] == ["density: u", "density: v", "stable"]
    assert [row[:3] for row in listed["rows"]] == [["0", "0", "unstable"], ["1", "0", "stable"]]


def test_the_reader_is_told_that_the_bootstrap_of_a_raw_sample_is_too_narrow(tmp_path):
    (tmp_path / "moves.csv").write_text("step\n" + "-2\n-1\n0\n1\n2\n" * 4)
    kernel = {"file": tmp_path / "moves.csv", "column": "step", "bootstrap": True}
    model = {"type": "integrodifference", "growth": "beverton_holt(R=2)", "kernel": kernel}
    study = {"analysis": "invasion_speed", "model": model, "options": {"samples": 8}}
    ecosweep.compute(study).to_netcdf(tmp_path / "study.nc")
    assert "too narrow" in section_of(tmp_path / "study.nc", {})["results"][-1]["note"]
