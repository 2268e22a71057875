"""The point store: one folder for each recipe, holding files that are written once.

A file's name starts with the time, so a later result for a point stands in front of an earlier
one, except that a failure never hides a result. No file has two writers and none needs a lock.
"""

from __future__ import annotations

import secrets
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ecosweep.arrays import Array
from ecosweep.campaign.recipe import Recipe
from ecosweep.store import FORMAT_VERSION
from ecosweep.store.batch import FAILED, Batch, stacked
from ecosweep.store.batch_file import BatchFile, Damaged, running_versions, write_batch
from ecosweep.store.files import read_json, write_json
from ecosweep.store.pointset import PointSet

ABSENT = -1
FILE_BYTES = 32 * 2**20
"""The size at which a writer starts another file."""


class Holdings:
    """What the store has for each of some distinct points, and in which row of which file."""

    def __init__(self, wanted: PointSet) -> None:
        self.wanted = wanted
        self.files: list[BatchFile] = []
        self.damaged: list[Path] = []
        self.versions: list[dict[str, str]] = []
        self.file = np.full(len(wanted), ABSENT, dtype=np.int32)
        self.row = np.zeros(len(wanted), dtype=np.int32)
        self.status = np.full(len(wanted), ABSENT, dtype=np.int8)
        self.reason = np.full(len(wanted), "", dtype=object)
        self.seconds = np.zeros(len(wanted), dtype=np.float32)

    @property
    def to_do(self) -> Array:
        """Which points have no result yet. A failure does not count as one."""
        return (self.status == ABSENT) | (self.status == FAILED)

    def include(self, file: BatchFile) -> None:
        found, status = self.wanted.find(file.read("points")), file.read("status")
        rows = np.flatnonzero(found >= 0)
        held = self.status[found[rows]]
        rows = rows[(status[rows] != FAILED) | (held == ABSENT) | (held == FAILED)]
        found = found[rows]
        reasons, versions = file.notes()
        self.file[found], self.row[found], self.status[found] = len(self.files), rows, status[rows]
        self.reason[found] = reasons[file.read("reason", rows)]
        self.seconds[found] = file.read("seconds", rows)
        self.files.append(file)
        self.versions.append(versions)

    def values(self, name: str, points: Array) -> Array:
        """One variable at these rows of the wanted points."""
        order = self.file[points].argsort(kind="stable")
        points = points[order]
        groups = np.split(points, np.flatnonzero(np.diff(self.file[points])) + 1)
        parts = [self.files[self.file[group[0]]].values(name, self.row[group]) for group in groups]
        return stacked(parts)[order.argsort()]


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def keys(self) -> list[str]:
        return sorted(path.name for path in self.folder.glob("[!.]*") if path.is_dir())

    def files(self, key: str) -> list[Path]:
        return sorted((self.folder / key).glob("[!.]*.npz"))

    def description(self, key: str) -> dict[str, Any]:
        """The identity of a stored recipe. It only serves to explain, so it may be missing."""
        return read_json(self.folder / key / "recipe.json")

    def add(
        self,
        recipe: Recipe,
        batch: Batch,
        writer: str,
        versions: dict[str, str] | None = None,
        *,
        name: str | None = None,
    ) -> None:
        """Only the sole writer of a store may choose the file's ``name``."""
        folder = self.folder / recipe.key
        if not self.description(recipe.key):
            description = {"format_version": FORMAT_VERSION, "parameters": recipe.parameters}
            write_json(folder / "recipe.json", description | recipe.identity)
        name = name or f"{time.time_ns():020d}-{writer}-{secrets.token_hex(4)}"
        write_batch(folder / f"{name}.npz", batch, versions or running_versions())

    def holdings(
        self,
        recipe: Recipe,
        wanted: PointSet,
        *,
        key: str | None = None,
        consider: Callable[[str], bool] = lambda name: True,
    ) -> Holdings:
        """With ``key``, what another recipe with the same parameters has for these points."""
        holdings = Holdings(wanted)
        variables = [] if key else [variable.name for variable in recipe.analysis.variables]
        for path in self.files(key or recipe.key):
            try:
                if consider(path.name):
                    holdings.include(BatchFile.checked(path, variables))
            except Damaged:
                holdings.damaged.append(path)
            except FileNotFoundError:
                continue  # cleaned away since the listing
        return holdings
