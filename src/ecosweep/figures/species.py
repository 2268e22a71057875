"""Species as the panels of a figure."""

from __future__ import annotations

import xarray as xr

from ecosweep.figures.sweep import Dimension


def by_species(dataset: xr.Dataset) -> tuple[xr.Dataset, list[Dimension]]:
    """The dataset with a status for each species, and that dimension if it has one."""
    if "species" not in dataset.dims:
        return dataset, []
    status = dataset["status"].expand_dims(species=dataset["species"], axis=-1)
    return dataset.assign(status=status), [Dimension.of(dataset, "species")]
