"""Remove from a results folder what the campaign, as it now stands, does not use."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import netCDF4
import numpy as np

from ecosweep.arrays import Array
from ecosweep.campaign.load import Campaign
from ecosweep.campaign.recipe import Recipe
from ecosweep.pipeline.messages import counted
from ecosweep.pipeline.outputs import further_pictures
from ecosweep.pipeline.plan import outputs_of
from ecosweep.store.batch import Batch, joined
from ecosweep.store.batch_file import BatchFile, Damaged
from ecosweep.store.cells import used_points
from ecosweep.store.files import UNFINISHED
from ecosweep.store.points import FILE_BYTES, Holdings, Store
from ecosweep.store.pointset import PointSet


@dataclass
class Removal:
    """``paths`` go. With ``kept``, the points of theirs that are still used are first rewritten."""

    description: str
    paths: list[Path]
    size: int
    kept: tuple[Recipe, Holdings] | None = field(default=None, repr=False)

    def carry_out(self, folder: Path) -> None:
        if self.kept:
            recipe, held = self.kept
            for batch, versions in _repacked(held, set(self.paths)):
                Store(folder / "store").add(recipe, batch, "clean", versions)
        for path in self.paths:
            shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)


def removals(campaign: Campaign, folder: Path) -> list[Removal]:
    """Those that free space without writing come first, for the sake of a full disk."""
    store = Store(folder / "store")
    used = {recipe.key for study in campaign.studies for recipe in study.recipes}
    found = [_whole(*unused) for unused in _unused(campaign, folder, store, used)]
    for recipe, held in used_holdings(campaign, store):
        found += [_whole(f"{path.relative_to(folder)}: damaged", [path]) for path in held.damaged]
        live = np.bincount(held.file[held.file >= 0], minlength=len(held.files)).tolist()
        spare = {f.path: (len(f) - n, len(f)) for f, n in zip(held.files, live, strict=True)}
        if spare := {path: counts for path, counts in spare.items() if counts[0]}:
            number = counted(sum(rows for rows, _ in spare.values()), "point")
            size = sum(path.stat().st_size * rows // of for path, (rows, of) in spare.items())
            description = f"store/{recipe.key}: {number} outside the campaign's axes, or superseded"
            found.append(Removal(description, list(spare), size, (recipe, held)))
    return sorted(found, key=lambda removal: removal.kept is not None)


def used_holdings(campaign: Campaign, store: Store) -> Iterator[tuple[Recipe, Holdings]]:
    """What the store has of the points that the campaign uses, once for each distinct recipe."""
    used: dict[str, tuple[Recipe, list[Array]]] = {}
    for study in campaign.studies:
        for recipe in study.recipes:
            used.setdefault(recipe.key, (recipe, []))[1].append(used_points(study, recipe, store))
    for recipe, points in used.values():
        yield recipe, store.holdings(recipe, PointSet(np.concatenate(points)))


def _whole(description: str, paths: list[Path]) -> Removal:
    files = [file for path in paths for file in (path.rglob("*") if path.is_dir() else [path])]
    return Removal(description, paths, sum(file.stat().st_size for file in files))


def _unused(
    campaign: Campaign, folder: Path, store: Store, used: set[str]
) -> Iterator[tuple[str, list[Path]]]:
    for key in sorted({*store.keys()} - used):
        # A folder that is not of our making is left alone.
        if store.description(key) or store.files(key):
            analysis = store.description(key).get("analysis", "an analysis")
            points = counted(sum(map(_length, store.files(key))), "point")
            description = f"{points} of {analysis} with another model, options or code"
            yield f"store/{key}: {description}", [store.folder / key]
    if unfinished := [path for key in used for path in (store.folder / key).glob(UNFINISHED)]:
        yield f"store: {counted(len(unfinished), 'unfinished file')} of killed jobs", unfinished
    names = {study.name.casefold() for study in campaign.studies}
    for path in sorted(folder.glob("*.nc")):
        if path.stem.casefold() not in names and _is_dataset_of(path, path.stem):
            files = [name for each in outputs_of(path.stem) for name in each]
            files = [name for name in files if (folder / name).exists()]
            files += [str(each.relative_to(folder)) for each in further_pictures(folder, path.stem)]
            yield f"{', '.join(files)}: no such study now", [folder / name for name in files]


def _length(path: Path) -> int:
    try:
        return len(BatchFile.checked(path, []))
    except Damaged:
        return 0


def _is_dataset_of(path: Path, study: str) -> bool:
    """A user's own file, even a renamed copy of one of ours, is not."""
    try:
        with netCDF4.Dataset(path) as file:
            return getattr(file, "study", None) == study and "format_version" in file.ncattrs()
    except OSError:
        return False


def _repacked(held: Holdings, going: set[Path]) -> Iterator[tuple[Batch, dict[str, str]]]:
    order = held.file.argsort(kind="stable")
    starts = np.searchsorted(held.file[order], np.arange(len(held.files) + 1))
    pending: list[Batch] = []
    versions: dict[str, str] = {}
    for index, file in enumerate(held.files):
        rows = held.row[order[starts[index] : starts[index + 1]]]
        if file.path not in going or not len(rows):
            continue
        full = sum(batch.nbytes for batch in pending) > FILE_BYTES
        if pending and (full or held.versions[index] != versions):
            yield joined(pending), versions
            pending = []
        pending.append(file.batch(rows))
        versions = held.versions[index]
    if pending:
        yield joined(pending), versions
