"""Gather a study's points from the store into its dataset and table."""

from __future__ import annotations

from pathlib import Path

from ecosweep.pipeline.frozen import thaw_study
from ecosweep.store.batch import joined
from ecosweep.store.dataset import dataset_of, write_netcdf
from ecosweep.store.points import Store
from ecosweep.store.table import write_csv


def collate_study(study_file: Path, netcdf: Path, csv: Path) -> None:
    study, store = thaw_study(study_file), Store(Path("store"))
    batch = joined([store.fetch(recipe, study.points(recipe)) for recipe in study.recipes])
    dataset = dataset_of(study, batch)
    write_netcdf(dataset, netcdf)
    write_csv(dataset, csv)
