"""A model's time, written so that it meets the CF conventions and still reads as numbers."""

from __future__ import annotations

import xarray as xr

from ecosweep.store.layout import chunk_shape

_CHUNK = 2**17
_ATTRIBUTES = {
    "standard_name": "time",
    # UDUNITS takes the word in either case. xarray makes dates only of a "since" in lower case.
    "units": "days SINCE 0001-01-01",
    "calendar": "none",
    "comment": "The values are generations, or the model's own units of time. CF demands a unit"
    " and an origin of any time coordinate: those given here are nominal, and mean no dates.",
}


def with_model_time(dataset: xr.Dataset) -> xr.Dataset:
    """Time becomes the record dimension, which other dimensions may follow in any order."""
    if "time" not in dataset.dims:
        return dataset
    dataset["time"].attrs.update(_ATTRIBUTES)
    dataset.encoding["unlimited_dims"] = {"time"}
    for variable in dataset.variables.values():
        if "time" in variable.dims:
            # By default each moment would be a chunk of its own, however few numbers it has.
            chunks = chunk_shape(variable.shape, 1, _CHUNK)
            variable.encoding |= {"chunksizes": chunks, "original_shape": variable.shape}
    return dataset
