"""Decide what is missing, cut it into shards, and freeze that for the jobs.

Each study's plan is a folder under ``work/``. A study that has not changed keeps its finished
folder, so Snakemake finds its dataset and figures up to date.
"""

from __future__ import annotations

import json
import math
import secrets
import shutil
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ecosweep.arrays import Array
from ecosweep.campaign.load import Campaign
from ecosweep.campaign.recipe import digest
from ecosweep.campaign.study import Study
from ecosweep.pipeline.frozen import WORK, frozen_study, write_shard
from ecosweep.store.files import write_json
from ecosweep.store.points import Store, find

SHORTEST_SHARD = 2.0
"""Seconds of work below which a job's start-up costs more than running beside another saves."""
LONGEST_SHARD = 300.0

_CURRENT = WORK / "plan.json"


@dataclass
class StudyPlan:
    """``receipts`` are the files of the shards that the study waits for; ``shards`` are its new
    ones, and ``missing`` the points in those."""

    folder: str
    digest: str
    receipts: list[str]
    points: int
    missing: int = 0
    shards: list[str] = field(default_factory=list)
    data: list[dict[str, Any]] = field(default_factory=list)

    @property
    def file(self) -> str:
        return f"{self.folder}/study.json"


@dataclass
class Plan:
    campaign: str
    name: str
    started: float
    studies: dict[str, StudyPlan]

    @property
    def file(self) -> str:
        return str(WORK / self.name / "plan.json")

    @property
    def receipts(self) -> list[str]:
        """Of the shards that are new in this run."""
        return [receipt for study in self.studies.values() for receipt in study.shards]

    def adopt(self, folder: Path) -> None:
        """Make this the plan that jobs see, and drop the work files that it does not need."""
        write_json(folder / _CURRENT, asdict(self))
        needed = {
            self.file,
            *(name for s in self.studies.values() for name in (s.file, *s.receipts)),
        }
        kept = {Path(name).parent.name for name in needed}
        for path in (folder / WORK).iterdir():
            if path.is_dir() and path.name not in kept:
                shutil.rmtree(path, ignore_errors=True)


def read_plan(path: Path) -> Plan:
    data = json.loads(path.read_text(encoding="utf-8"))
    studies = {name: StudyPlan(**study) for name, study in data.pop("studies").items()}
    return Plan(**data, studies=studies)


def current_plan(folder: Path) -> Plan:
    return read_plan(folder / _CURRENT)


def make_plan(campaign: Campaign, folder: Path, cores: int) -> Plan:
    plan = Plan(campaign.name, secrets.token_hex(6), time.time(), {})
    previous = current_plan(folder).studies if (folder / _CURRENT).exists() else {}
    store = Store(folder / "store")
    claimed: dict[str, list[tuple[Array, str]]] = {}
    for study in campaign.studies:
        missing, borrowed = _missing(study, store, claimed)
        # As text, because the order of labels and parameters is the order of the dataset.
        content = digest([json.dumps(frozen_study(study)), [r.key for r in study.recipes]])
        old = previous.get(study.name)
        if (
            old
            and old.digest == content
            and not (missing or borrowed)
            and all((folder / name).exists() for name in (old.file, *old.receipts))
        ):
            planned = StudyPlan(old.folder, content, old.receipts, study.size)
        else:
            own = WORK / f"{plan.name}-{len(plan.studies)}"
            planned = StudyPlan(str(own), content, [], study.size)
            write_json(folder / planned.file, frozen_study(study))
            for index, shard in enumerate(_shards(study, missing, cores)):
                write_shard(folder / own / f"{index}.npz", shard)
                planned.shards.append(str(own / f"{index}.done"))
            planned.missing = sum(len(points) for points in missing.values())
            planned.receipts = planned.shards + [
                receipt for name in sorted(borrowed) for receipt in plan.studies[name].shards
            ]
        planned.data = study.data_summary
        plan.studies[study.name] = planned
    write_json(folder / plan.file, asdict(plan))
    return plan


def _missing(
    study: Study, store: Store, claimed: dict[str, list[tuple[Array, str]]]
) -> tuple[dict[int, Array], set[str]]:
    """The points that are this study's to compute, and the studies that compute its others."""
    missing, borrowed = {}, set()
    for index, recipe in enumerate(study.recipes):
        points = store.missing(recipe, study.points(recipe))
        for taken, owner in claimed.setdefault(recipe.key, []):
            shared = find(points, taken) >= 0
            if shared.any():
                borrowed.add(owner)
                points = points[~shared]
        if len(points):
            missing[index] = points
            claimed[recipe.key].append((points, study.name))
    return missing, borrowed - {study.name}


def _shards(study: Study, missing: dict[int, Array], cores: int) -> list[dict[int, Array]]:
    """Points are dealt out in turn, so the costly corner of a sweep is shared too."""
    total = sum(len(points) for points in missing.values())
    seconds = total * study.analysis.seconds
    count = max(min(cores, int(seconds / SHORTEST_SHARD)), math.ceil(seconds / LONGEST_SHARD))
    shards: list[dict[int, Array]] = [{} for _ in range(min(count, total))]
    dealt = 0
    for index, points in missing.items():
        turns = (dealt + np.arange(len(points))) % len(shards)
        for turn in np.unique(turns):
            shards[turn][index] = points[turns == turn]
        dealt += len(points)
    return shards
