"""Compare a campaign with the store: what is there, what is to compute, why, and at what cost."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ecosweep.analyses.contract import STATUSES
from ecosweep.arrays import Array
from ecosweep.campaign.load import Campaign
from ecosweep.campaign.recipe import Recipe
from ecosweep.campaign.study import Study
from ecosweep.pipeline.cost import BATCHED_BELOW, seconds_each
from ecosweep.pipeline.plan import current_plan
from ecosweep.store.batch import FAILED
from ecosweep.store.cells import stored_lines
from ecosweep.store.points import ABSENT, Holdings, Store
from ecosweep.store.pointset import PointSet
from ecosweep.store.refined import Lines

ADDED_TO_A_CURVE = 10
"""A guess at the points that refinement adds: enough to locate one change."""


@dataclass
class Survey:
    """Of one study.

    ``statuses`` and ``failures`` count cells of its grid. ``to_compute`` holds distinct points, and
    ``seconds`` the cost of one, by the position of their recipe. They leave out the points that
    the earlier studies ``lenders`` have to compute anyway. ``guessed`` says that some cost rests on
    no measurement. ``to_refine`` holds the numbers of the curves whose refinement is unfinished.
    """

    study: Study
    statuses: Counter[str] = field(default_factory=Counter)
    failures: Counter[str] = field(default_factory=Counter)
    to_compute: dict[int, Array] = field(default_factory=dict)
    seconds: dict[int, float] = field(default_factory=dict)
    causes: Counter[str] = field(default_factory=Counter)
    lenders: set[str] = field(default_factory=set)
    damaged: list[str] = field(default_factory=list)
    guessed: bool = False
    to_refine: dict[int, Array] = field(default_factory=dict)
    refining_seconds: float = 0.0

    @property
    def pending(self) -> bool:
        return bool(self.to_compute or self.lenders or self.to_refine)

    @property
    def total_seconds(self) -> float:
        return self.grid_seconds + self.refining_seconds

    @property
    def grid_seconds(self) -> float:
        return sum(len(points) * self.seconds[index] for index, points in self.to_compute.items())


def survey_campaign(campaign: Campaign, folder: Path) -> Iterator[Survey]:
    store = Store(folder / "store")
    retired = _retired(campaign, folder, store)
    claimed: dict[str, list[tuple[Array, str]]] = {}
    for study in campaign.studies:
        survey = Survey(study)
        for index, recipe in enumerate(study.recipes):
            held = store.holdings(recipe, PointSet(study.points(recipe)))
            _count(survey, held.status[held.wanted.cells], held.reason[held.wanted.cells])
            if study.asked.refinement:
                _survey_refinement(survey, index, stored_lines(study, recipe, store))
            survey.damaged += [str(path.relative_to(folder)) for path in held.damaged]
            own = held.to_do
            for points, owner in claimed.setdefault(recipe.key, []):
                shared = held.wanted.find(points)
                own[shared[shared >= 0]] = False
                if owner != study.name and (shared >= 0).any():
                    survey.lenders.add(owner)
            if own.any():
                points = survey.to_compute[index] = held.wanted.points[own]
                claimed[recipe.key].append((points, study.name))
                causes, past = _causes(recipe, held, own, store, retired[study.name])
                survey.causes += causes
                survey.seconds[index] = seconds_each(recipe, points, past)
                survey.guessed |= not len(past) and survey.seconds[index] > BATCHED_BELOW
        yield survey


def _survey_refinement(survey: Survey, index: int, lines: Lines) -> None:
    _count(survey, lines.added.status, lines.added.reason)
    if len(unfinished := lines.unfinished):
        # Points near a change are among the costliest.
        each = max(lines.recipe.analysis.seconds, float(lines.known.seconds.mean()))
        survey.to_refine[index] = unfinished
        survey.refining_seconds += len(unfinished) * ADDED_TO_A_CURVE * each


def _count(survey: Survey, status: Array, reason: Array) -> None:
    for code, word in [*enumerate(STATUSES), (ABSENT, "missing")]:
        survey.statuses[word] += int((status == code).sum())
    survey.failures.update(reason[status == FAILED])


def _retired(campaign: Campaign, folder: Path, store: Store) -> dict[str, list[str]]:
    """For each study, the recipes that it may have been edited from."""
    previous, names = current_plan(folder), {study.name for study in campaign.studies}
    retired = {}
    for study in campaign.studies:
        if previous is None:
            keys = store.keys()
        elif study.name in previous.studies:
            keys = previous.studies[study.name].recipes
        else:
            gone = [old for name, old in previous.studies.items() if name not in names]
            keys = [key for old in gone for key in old.recipes]
        retired[study.name] = sorted({*keys} - {recipe.key for recipe in study.recipes})
    return retired


def _causes(
    recipe: Recipe, held: Holdings, own: Array, store: Store, retired: list[str]
) -> tuple[Counter[str], Array]:
    """Why the points ``own`` are to be computed, and the times of the most similar stored ones."""
    causes = Counter({"failed before": int((own & (held.status == FAILED)).sum())})
    absent, past = own & (held.status == ABSENT), held.seconds[held.status != ABSENT]
    identity = json.loads(json.dumps(recipe.identity))
    earlier = {key: store.description(key) for key in retired if absent.any()}
    edits = {
        key: _edits(old, identity)
        for key, old in earlier.items()
        if old.get("analysis") == recipe.analysis.name
    }
    if edits:
        key = min(edits, key=lambda key: len(edits[key]))
        edited = absent
        if earlier[key].get("parameters") == list(recipe.parameters):
            before = store.holdings(recipe, held.wanted, key=key)
            edited = absent & ~before.to_do
            past = past if len(past) else before.seconds[~before.to_do]
        causes[f"changed {', '.join(edits[key])}"] = int(edited.sum())
        absent = absent & ~edited
    causes["in a damaged file, or new" if held.damaged else "new"] = int(absent.sum())
    return causes, np.asarray(past, dtype=float)


def _edits(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    def differing(part: str) -> list[str]:
        before, after = old.get(part, {}), new[part]
        return sorted(key for key in {*before, *after} if before.get(key) != after.get(key))

    words = {"kernel": "kernel or its data", "length": "habitat length"}
    edits = [words.get(slot, slot) for slot in differing("model")] + differing("options")
    if old.get("along") != new["along"]:
        edits.append("values along the diagram")
    if modules := [name.removeprefix("ecosweep.") for name in differing("code")]:
        edits.append(f"code ({', '.join(modules[:3])}{', ...' * (len(modules) > 3)})")
    return edits or ["result variables"]
