"""The Python interface."""

from __future__ import annotations

import json
import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from ecosweep.campaign.load import columns_in, read_study
from ecosweep.errors import InputError, WorkflowError, suggestion
from ecosweep.pipeline.compute import solved
from ecosweep.pipeline.driver import EXECUTORS, run_campaign
from ecosweep.store.batch import joined
from ecosweep.store.dataset import dataset_of
from ecosweep.store.points import distinct, find


def compute(study: Mapping[str, Any]) -> xr.Dataset:
    """Compute one study in this process, and write no files.

    ``study`` has the keys of a study in a campaign file. Lists may be NumPy arrays, and data
    files are relative to the working directory. Raises ``InputError`` for bad input.
    """
    checked = read_study("study", _plain(study), columns_in(Path()))
    batches = []
    # The matrices are small, and one thread also gives the same digits as the workflow.
    with threadpool_limits(1):
        for recipe in checked.recipes:
            points = checked.points(recipe)
            batch = joined(list(solved(recipe, distinct(points))))
            batches.append(batch.take(find(points, batch.points)))
    return dataset_of(checked, joined(batches))


def run(
    path: str | os.PathLike[str],
    results: str | os.PathLike[str] = "results",
    *,
    executor: str = "local",
    cores: int | None = None,
) -> dict[str, xr.Dataset]:
    """Run a campaign as ``ecosweep run`` does, and return its datasets by study.

    Failed points are reported in each dataset's ``status``. Raises ``InputError`` for bad input,
    and ``WorkflowError`` if the run stopped before it wrote its results.
    """
    if executor not in EXECUTORS:
        raise InputError(f'unknown executor "{executor}". {suggestion(executor, EXECUTORS)}')
    started = time.time()
    campaign, folder, status = run_campaign(Path(path), Path(results), executor, cores)
    summary = folder / "run.json"
    if status and not (summary.exists() and json.loads(summary.read_bytes())["started"] >= started):
        raise WorkflowError(f"the run stopped early. The logs are in {folder / 'logs'}")
    return {study.name: xr.load_dataset(folder / f"{study.name}.nc") for study in campaign.studies}


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return np.asarray(value).tolist() if hasattr(value, "__array__") else value
