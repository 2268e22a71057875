"""A small campaign with awkward text in it, and its report without a run."""

import json

import ecosweep
from ecosweep.campaign.load import load_campaign
from ecosweep.report.whole import present

MARKUP = '<script>alert("x")</script> & <img src=//example.invalid/a>'


def written_report(folder):
    kernels = {MARKUP: "student_t(scale=s, df=3)", "plain": "laplace(alpha=1/s)"}
    growth = "where(n < 1e-7, R*n, R*n/(1 + n + n^2/100 + n^3/1000 + n^4/10000 + n^5/100000))"
    study = {
        "title": MARKUP + "W" * 80,
        "analysis": "invasion_speed",
        "model": {"type": "integrodifference", "growth": growth, "kernel": kernels},
        "parameters": {"R": 2, "s": [-1, 1]},
        "figure": {"labels": {"s": MARKUP}, "units": {"speed": '"><b>km'}},
    }
    path = folder / "trial.yaml"
    path.write_text(json.dumps({"title": MARKUP, "authors": [MARKUP], "studies": {"a": study}}))
    ecosweep.compute(study).assign_attrs(study="a").to_netcdf(folder / "a.nc")
    present(load_campaign(path), folder)
    return folder / "report.html"
