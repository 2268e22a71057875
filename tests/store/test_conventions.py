"""Every kind of dataset meets the CF conventions, down to the checker's recommendations."""

import netCDF4
import pytest
import xarray as xr
from compliance_checker.cf.cf import CF1_11Check
from compliance_checker.suite import CheckSuite

from ecosweep.analyses.registry import KINDS
from ecosweep.campaign.data_files import DataFiles
from ecosweep.campaign.study_entry import read_study
from ecosweep.pipeline.solving import solved_here
from ecosweep.store.batch import joined
from ecosweep.store.cells import stored_cells
from ecosweep.store.dataset import write_netcdf
from ecosweep.store.layout import Layout
from ecosweep.store.points import Store

GROWTH, KERNEL = "beverton_holt(R=R)", {"normal": "gaussian(sigma=1)"}
SEASON = {
    "type": "phenology",
    "emergence": "uniform(start=0, end=1)",
    "offspring": "R",
    "mortality": 0.2,
    "competition": 1,
}
STAGES = {"J": {"growth": "R*A/(1 + A)"}, "A": {"growth": "J/2 + A/4"}}
MODELS = {
    "integrodifference": {"type": "integrodifference", "growth": GROWTH, "kernel": KERNEL},
    "map": {"type": "map", "growth": GROWTH},
    "phenology": SEASON,
    "phenology with diffusion": SEASON | {"diffusion": 1},
    "phenology with a kernel": SEASON | {"kernel": KERNEL},
    "integrodifference with several species": {
        "type": "integrodifference",
        "species": STAGES,
        "kernel": KERNEL,
    },
    "map with several species": {"type": "map", "species": STAGES},
    "reaction_diffusion": {"type": "reaction_diffusion", "growth": "R*n*(1 - n)", "diffusion": 1},
}
OPTIONS = {
    "invasion_speed": {},
    "critical_patch_size": {},
    "bifurcation": {"along": "R"},
    "simulate": {"duration": 2},
    "orbit": {"keep": 8},
    "growth_function": {},
}
PAIRS = [(name, analysis) for name, kind in KINDS.items() for analysis in kind.solvers]


def example(kind, analysis):
    assert kind in MODELS and analysis in OPTIONS, "add an example for the check of CF"
    model = MODELS[kind]
    if analysis == "bifurcation" and "x" in KINDS[kind].reserved:
        model = model | {"habitat": {"length": 4}}
    options = OPTIONS[analysis] | {"tolerance": 1e-3}
    return {"analysis": analysis, "model": model, "options": options, "parameters": {"R": [3, 4]}}


def is_quick(kind, analysis):
    return kind == "map" or (kind == "integrodifference" and analysis != "bifurcation")


def complaints(path):
    suite = CheckSuite()
    suite.checkers = {"CF-1.11": CF1_11Check}
    with netCDF4.Dataset(path) as dataset:
        results, crashes = suite.run_all(dataset, [dataset.Conventions])[dataset.Conventions]
    assert results and not crashes
    return [(each.name, each.msgs) for each in results if each.value[0] < each.value[1]]


def written(definition, folder, **layout):
    study, store = read_study("example", definition, DataFiles(folder)), Store(folder / "store")
    for recipe in study.recipes:
        store.add(recipe, joined(list(solved_here(recipe, study.points(recipe)))), "test")
    cells = stored_cells(study, store)
    assert cells.status.max() <= 1, cells.reason
    write_netcdf(Layout(study, cells, **layout), folder / "example.nc")
    return folder / "example.nc"


def test_every_pair_has_an_example():
    for kind, analysis in PAIRS:
        study = read_study("example", example(kind, analysis), DataFiles(None))
        assert (study.analysis.kind, study.analysis.name) == (kind, analysis)


@pytest.mark.parametrize(
    ("kind", "analysis"),
    [pytest.param(*pair, marks=() if is_quick(*pair) else pytest.mark.slow) for pair in PAIRS],
)
def test_each_pair(kind, analysis, tmp_path):
    assert complaints(written(example(kind, analysis), tmp_path)) == []


def test_time_written_in_chunks_passes_and_reads_as_numbers(tmp_path):
    path = written(example("integrodifference", "simulate"), tmp_path, chunk=1)
    assert complaints(path) == []
    assert xr.load_dataset(path).time.values.tolist() == [0, 1, 2]


def test_the_checker_can_complain(tmp_path):
    path = written(example("map", "orbit"), tmp_path)
    with netCDF4.Dataset(path, "a") as dataset:
        dataset["status"].flag_meanings = "ok"
    assert complaints(path)
