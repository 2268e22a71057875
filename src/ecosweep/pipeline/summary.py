"""``run.json``: what the last run did."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from ecosweep import __version__
from ecosweep.analyses.contract import STATUSES
from ecosweep.pipeline.plan import read_plan
from ecosweep.store import FORMAT_VERSION
from ecosweep.store.files import write_json

_TOTALS = ("points", "computed", "reused", "jobs", *STATUSES)


def write_summary(plan_file: Path, summary: Path) -> None:
    plan = read_plan(plan_file)
    studies: dict[str, dict[str, Any]] = {}
    for name, study in plan.studies.items():
        with netCDF4.Dataset(f"{name}.nc") as dataset:
            counts = np.bincount(np.ravel(dataset["status"][...]), minlength=len(STATUSES))
        studies[name] = {
            "points": study.points,
            "computed": study.missing,
            "reused": study.points - study.missing,
            "jobs": len(study.shards),
            **dict(zip(STATUSES, counts.tolist(), strict=True)),
            "data_files": study.data,
        }
    write_json(
        summary,
        {
            "campaign": plan.campaign,
            **{key: sum(study[key] for study in studies.values()) for key in _TOTALS},
            "started": plan.started,
            "seconds": round(time.time() - plan.started, 2),
            "version": __version__,
            "format_version": FORMAT_VERSION,
            "studies": studies,
        },
    )
