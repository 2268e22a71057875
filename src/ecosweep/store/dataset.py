"""A study's results as a dataset that follows the CF conventions."""

from __future__ import annotations

import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ecosweep import __version__
from ecosweep.analyses.contract import STATUSES
from ecosweep.analyses.registry import ALONG, Variable
from ecosweep.arrays import Array
from ecosweep.campaign.study import Study
from ecosweep.store import FORMAT_VERSION
from ecosweep.store.batch import Batch
from ecosweep.store.files import replacing


def dataset_of(study: Study, batch: Batch) -> xr.Dataset:
    """``batch`` holds every cell of the study's grid, in order."""
    coordinates = _parameter_coordinates(study)
    columns = dict(batch.values)
    variables = study.analysis.variables
    for variable in variables:
        if variable.dims == (variable.name,):
            shared = _share_coordinate(variable.name, variables, columns)
            coordinates[variable.name] = _coordinate(variable.name, shared, variable.description)
    sizes = _sizes(study, columns)
    for dim, size in sizes.items():
        if dim not in coordinates and dim != ALONG:
            coordinates[dim] = _coordinate(dim, np.arange(size, dtype=np.int32), f"{dim} number")
    data = {}
    for variable in variables:
        if variable.name not in coordinates:
            inner = [sizes[dim] for dim in variable.dims]
            values = _resized(columns[variable.name], inner).reshape((*study.shape, *inner))
            dims = [study.along if dim == ALONG else dim for dim in variable.dims]
            data[variable.name] = xr.Variable((*study.dims, *dims), values, _attributes(variable))
            if variable.words:
                data[variable.name].encoding = {"dtype": "int8", "_FillValue": -1}
    status = Variable("status", "how far the point can be trusted", words=STATUSES)
    data["status"] = xr.Variable(study.dims, batch.status.reshape(study.shape), _attributes(status))
    data["reason"] = xr.Variable(
        study.dims, batch.reason.reshape(study.shape), {"long_name": "remarks on the status"}
    )
    return xr.Dataset(data, coordinates, _provenance(study))


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    with replacing(path) as temporary:
        dataset.to_netcdf(temporary, format="NETCDF4", engine="netcdf4")


def _coordinate(name: str, values: Any, description: str) -> xr.Variable:
    dims = (name,) if np.ndim(values) else ()
    return xr.Variable(dims, values, {"long_name": description}, {"_FillValue": None})


def _parameter_coordinates(study: Study) -> dict[str, xr.Variable]:
    values: dict[str, Any] = {name: np.array(v, dtype=object) for name, v in study.labels.items()}
    values |= {name: np.array(v) for name, v in (*study.axes.items(), *study.fixed.items())}
    if study.along:
        values[study.along] = np.array(study.recipes[0].along)
    coordinates = {name: _coordinate(name, value, name) for name, value in values.items()}
    for name, written in (study.definition.get("parameters") or {}).items():
        if isinstance(written, dict) and written.get("scale") == "log":
            coordinates[name].attrs["spacing"] = "log"
    return coordinates


def _attributes(variable: Variable) -> dict[str, Any]:
    attributes: dict[str, Any] = {"long_name": variable.description}
    if variable.words:
        attributes["flag_values"] = np.arange(len(variable.words), dtype=np.int8)
        attributes["flag_meanings"] = " ".join(variable.words)
    return attributes


def _sizes(study: Study, columns: dict[str, Array]) -> dict[str, int]:
    """Each ragged dimension ends with its last value, whatever padding the store held."""
    sizes: dict[str, int] = {}
    for variable in study.analysis.variables:
        known = ~np.isnan(columns[variable.name])
        for axis, dim in enumerate(variable.dims, start=1):
            used = known.any(axis=tuple(other for other in range(known.ndim) if other != axis))
            sizes[dim] = max(sizes.get(dim, 1), int(np.flatnonzero(used).max(initial=0)) + 1)
    return sizes | ({ALONG: len(study.recipes[0].along)} if study.along else {})


def _resized(column: Array, sizes: list[int]) -> Array:
    column = column[(slice(None), *map(slice, sizes))]
    padding = [(0, size - have) for size, have in zip(sizes, column.shape[1:], strict=True)]
    return np.pad(column, [(0, 0), *padding], constant_values=np.nan)


def _share_coordinate(
    dim: str, variables: tuple[Variable, ...], columns: dict[str, Array]
) -> Array:
    """Put all points on the union of the grids that each chose for itself.

    A point's own samples stay exact. Between them it is interpolated linearly, which its error
    estimate allows for, and beyond them it is missing.
    """
    own = columns[dim]
    shared = np.unique(own[~np.isnan(own)]) if not np.isnan(own).all() else np.zeros(1)
    for variable in variables:
        if dim not in variable.dims:
            continue
        axis = variable.dims.index(dim) + 1
        old = np.moveaxis(columns[variable.name], axis, -1)
        new = np.full((*old.shape[:-1], len(shared)), np.nan)
        for point, grid in enumerate(own):
            grid = grid[~np.isnan(grid)]
            if len(grid) == len(shared):
                new[point] = old[point][..., : len(grid)]
            elif len(grid):
                for row in np.ndindex(old.shape[1:-1]):
                    samples = old[point][row][: len(grid)]
                    new[point][row] = np.interp(shared, grid, samples, left=np.nan, right=np.nan)
        columns[variable.name] = np.moveaxis(new, -1, axis)
    return shared


def _provenance(study: Study) -> dict[str, Any]:
    versions = {"ecosweep": __version__, "python": platform.python_version()}
    versions |= {package: version(package) for package in ("numpy", "scipy", "xarray")}
    attributes = {
        "Conventions": "CF-1.11",
        "title": study.definition.get("title") or study.name,
        "source": f"ecosweep {__version__}",
        "history": f"computed and collated by ecosweep {__version__}",
        "format_version": np.int32(FORMAT_VERSION),
        "study": study.name,
        "analysis": study.analysis.name,
        "definition": json.dumps(study.definition, ensure_ascii=False),
        "versions": json.dumps(versions),
    }
    if study.along:
        attributes["along"] = study.along
    if study.columns:
        attributes["data_files"] = json.dumps(study.data_summary, ensure_ascii=False)
        attributes["rows_skipped"] = np.int32(sum(c.skipped for c in study.columns.values()))
    return attributes
