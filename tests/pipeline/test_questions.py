"""Samples and refined points in the store."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from pipeline.checkout import Checkout, scripted, study

import ecosweep
from ecosweep.campaign.load import load_campaign
from ecosweep.pipeline.clean import removals
from ecosweep.pipeline.collate import collate_study
from ecosweep.pipeline.compute import compute_shard
from ecosweep.pipeline.planner import adopt, make_plan


def studies(samples, width):
    uncertain = {"R": {"distribution": "gamma(shape=9, scale=0.5)"}}
    return {
        "mean": study(uncertain, options={"samples": samples}),
        "border": study({"R": [0.3, 1.1]}, options={"refine": {"along": "R", "width": width}}),
    }


def test_more_samples_and_a_finer_width_compute_only_what_is_new(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)

    def computed(written):
        """The steps of a run, without Snakemake."""
        Path("trial.yaml").write_text(json.dumps({"studies": written}))
        plan = make_plan(load_campaign(Path("trial.yaml")), tmp_path, 1, tmp_path)
        adopt(plan, tmp_path)
        for name, each in plan.studies.items():
            for job in each.jobs:
                assert all(Path(receipt).exists() for receipt in plan.awaited(job.name))
                compute_shard(Path(each.file), Path(job.file), Path(job.receipt))
            if each.collate:
                collate_study(Path(each.file), Path(f"{name}.nc"), Path(f"{name}.csv"))
        return [each.computed(tmp_path) for each in plan.studies.values()], len(plan.shards)

    assert computed(studies(16, 0.1)) == ([16, 2 + 3], 3)
    finer = studies(40, 0.025)
    assert computed(finer) == ([24, 2], 2)
    assert computed(finer) == ([0, 0], 0)
    assert removals(load_campaign(Path("trial.yaml")), tmp_path) == []
    for name, definition in finer.items():
        xr.testing.assert_equal(xr.load_dataset(f"{name}.nc"), ecosweep.compute(definition))
    rows = list(csv.DictReader(Path("border.csv").read_text().splitlines()))
    assert [row["record"] for row in rows] == ["point"] * 2 + ["refined"] * 5 + ["change"]
    assert (rows[-1]["change_value"], rows[-1]["change_to"]) == ("1.0125", "pulled")


@pytest.mark.slow
def test_an_added_point_that_fails_is_tried_again_and_survives_cleaning(tmp_path):
    checkout = Checkout(tmp_path)
    checkout.write(size=scripted([1, 3, 51], options={"refine": {"along": "R", "width": 0.5}}))
    checkout.set_faults({"27": "raise"})
    first = checkout.computed(status=1)["size"]
    assert checkout.summary["failed"] == 1
    assert "on purpose" in checkout.dataset("size").refined_reason.values[-1]
    checkout.set_faults({})
    assert "then refinement in 1 job" in checkout("plan")
    added = checkout.computed("snakemake")["size"]
    assert added > 1
    result = checkout.dataset("size")
    np.testing.assert_allclose(result.refined_critical_length, 6 / result.refined_R)
    checkout("clean", "--yes")
    assert checkout.saved() == first - 1 + added
    assert checkout.computed() == {"size": 0}


@pytest.mark.slow
def test_refinement_on_dask(tmp_path):
    checkout = Checkout(tmp_path)
    checkout.write(**studies(16, 0.1))
    assert checkout.computed("run", "--executor", "dask") == {"mean": 16, "border": 5}
