"""Draw a study's figure from its dataset."""

from __future__ import annotations

from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from ecosweep.analyses.registry import ANALYSES
from ecosweep.store.files import replacing


def draw(dataset: xr.Dataset) -> Figure:
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    values = dataset[ANALYSES[dataset.attrs["analysis"]].headline or "density"]
    if values.dims:
        along = values.dims[-1]
        curves = values.to_numpy().reshape(-1, values.sizes[along])
        axes.plot(dataset[along].to_numpy(), curves.T)
        axes.set(xlabel=str(along), ylabel=values.attrs["long_name"])
    return figure


def draw_files(netcdf: Path, *pictures: Path) -> None:
    figure = draw(xr.load_dataset(netcdf))
    for picture in pictures:
        with replacing(picture) as temporary:
            figure.savefig(temporary, format=picture.suffix[1:])
