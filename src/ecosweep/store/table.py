"""A dataset as one long CSV table, with its flags spelt out."""

from __future__ import annotations

from pathlib import Path

import pandas as pd
import xarray as xr

from ecosweep.analyses.registry import ANALYSES
from ecosweep.store.files import replacing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(dataset: xr.Dataset, path: Path) -> None:
    with replacing(path) as temporary:
        table_of(dataset).to_csv(temporary, index=False, lineterminator="\n")


def table_of(dataset: xr.Dataset) -> pd.DataFrame:
    """One row for each record of each point. A point without records still has a row."""
    records = ANALYSES[dataset.attrs["analysis"]].records or {"point": "status"}
    tables = []
    for index, (record, counted) in enumerate(records.items()):
        table = _rows(dataset, counted, keep_empty=index == 0)
        tables.append(table.assign(record=record) if len(records) > 1 else table)
    table = pd.concat(tables, ignore_index=True)
    scalars = [name for name in dataset.coords if not dataset[name].dims]
    order = [*dataset["status"].dims, *scalars, *(["record"] if len(records) > 1 else [])]
    order += [name for name in table if name not in (*order, "status", "reason")]
    table = table[[*order, "status", "reason"]]
    for name in table.columns:
        variable = dataset.variables.get(name)
        if variable is None:
            continue
        if "flag_meanings" in variable.attrs:
            table[name] = table[name].map(dict(enumerate(variable.attrs["flag_meanings"].split())))
        elif variable.dtype.kind in "OUT":
            table[name] = table[name].map(_inert)
        elif variable.dtype.kind == "i":
            table[name] = table[name].astype("Int64")
    return table


def _rows(dataset: xr.Dataset, counted: str, *, keep_empty: bool) -> pd.DataFrame:
    dims = dataset[counted].dims
    names = [name for name, values in dataset.data_vars.items() if set(values.dims) <= set(dims)]
    if not dims:
        return pd.DataFrame({n: [v.values.item()] for n, v in dataset[names].variables.items()})
    keep = dataset[counted].notnull()
    inner = [
        dim for dim in dims if dim not in (*dataset["status"].dims, dataset.attrs.get("along"))
    ]
    if keep_empty:
        first = dict.fromkeys(inner, 0)
        keep[first] = keep[first] | ~keep.any(inner)
    return dataset[names].to_dataframe(dims).reset_index()[keep.to_numpy().ravel()]


def _inert(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text
