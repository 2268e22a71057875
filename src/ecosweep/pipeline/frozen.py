"""The files through which a plan reaches its jobs.

A job never reads the campaign or its data, which may be edited while it waits. All paths are
relative to the campaign's results folder, which is the workflow's working directory.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ecosweep.arrays import Array
from ecosweep.campaign.load import read_study
from ecosweep.campaign.study import Study
from ecosweep.campaign.tables import Column
from ecosweep.store.files import replacing

WORK = Path("work")


def frozen_study(study: Study) -> dict[str, object]:
    columns = [[*key, asdict(column)] for key, column in study.columns.items()]
    return {"name": study.name, "definition": study.definition, "columns": columns}


def thaw_study(path: Path) -> Study:
    frozen = json.loads(path.read_text(encoding="utf-8"))
    columns = {
        (file, name): Column(tuple(data["values"]), tuple(data["counts"]), data["skipped"])
        for file, name, data in frozen["columns"]
    }
    return read_study(frozen["name"], frozen["definition"], lambda *key: columns[key])


def write_shard(path: Path, points: Mapping[int, Array]) -> None:
    """``points`` maps the position of a recipe in its study to the points to compute."""
    with replacing(path) as temporary, temporary.open("wb") as stream:
        np.savez(stream, allow_pickle=False, **{str(i): rows for i, rows in points.items()})


def read_shard(path: Path) -> dict[int, Array]:
    with np.load(path) as file:
        return {int(index): file[index] for index in file}
