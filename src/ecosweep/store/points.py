"""The point store: one folder for each recipe, holding files that are written once.

A file is a NumPy ``.npz`` archive of one batch. Its name starts with the time, so a later result
for a point stands in front of an earlier one. No file has two writers and none needs a lock.
"""

from __future__ import annotations

import secrets
import time
from pathlib import Path

import numpy as np

from ecosweep.arrays import Array
from ecosweep.campaign.recipe import Recipe
from ecosweep.store import FORMAT_VERSION
from ecosweep.store.batch import FAILED, Batch, joined
from ecosweep.store.files import replacing, write_json

_VALUE = "value."


def row_keys(points: Array) -> Array:
    """One sortable scalar for each point, equal only for points that are equal to the bit."""
    padded = np.zeros((len(points), max(points.shape[1], 1)))
    padded[:, : points.shape[1]] = points
    return padded.view(f"V{padded.shape[1] * 8}").ravel()


def distinct(points: Array) -> Array:
    """The points without repeats, in their order."""
    return points[np.sort(np.unique(row_keys(points), return_index=True)[1])]


def find(points: Array, among: Array) -> Array:
    """For each point, its last row in ``among``, or -1."""
    if not len(among):
        return np.full(len(points), -1)
    keys, wanted = row_keys(among), row_keys(points)
    order = keys.argsort(kind="stable")
    rows = order[np.searchsorted(keys[order], wanted, side="right") - 1]
    return np.where(keys[rows] == wanted, rows, -1)


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def _files(self, recipe: Recipe) -> list[Path]:
        return sorted((self.folder / recipe.key).glob("[!.]*.npz"))

    def add(self, recipe: Recipe, batch: Batch) -> None:
        folder = self.folder / recipe.key
        if not (folder / "recipe.json").exists():
            description = {"format_version": FORMAT_VERSION, "parameters": recipe.parameters}
            write_json(folder / "recipe.json", description | recipe.identity)
        reasons, reason_codes = np.unique(batch.reason, return_inverse=True)
        arrays = {
            "points": batch.points,
            "status": batch.status,
            "reasons": reasons.astype(str),
            "reason_codes": reason_codes,
            "seconds": batch.seconds,
            **{_VALUE + name: column for name, column in batch.values.items()},
        }
        name = f"{time.time_ns():020d}-{secrets.token_hex(4)}.npz"
        with replacing(folder / name) as temporary, temporary.open("wb") as stream:
            np.savez(stream, allow_pickle=False, **arrays)

    def missing(self, recipe: Recipe, points: Array) -> Array:
        """The distinct points that have no result yet. A failure does not count as one."""
        done = [points[:0]]
        for path in self._files(recipe):
            with np.load(path) as file:
                done.append(file["points"][file["status"] != FAILED])
        return distinct(points[find(points, np.concatenate(done)) < 0])

    def fetch(self, recipe: Recipe, points: Array) -> Batch:
        """The results of these points, in their order."""
        stored = joined([_read(path) for path in self._files(recipe)])
        stored = stored.take(np.argsort(stored.status != FAILED, kind="stable"))
        rows = find(points, stored.points)
        if (rows < 0).any():
            raise LookupError(f"{(rows < 0).sum()} points are missing from {self.folder}")
        return stored.take(rows)


def _read(path: Path) -> Batch:
    with np.load(path) as file:
        return Batch(
            file["points"],
            file["status"],
            file["reasons"].astype(object)[file["reason_codes"]],
            file["seconds"],
            {name.removeprefix(_VALUE): file[name] for name in file if name.startswith(_VALUE)},
        )
