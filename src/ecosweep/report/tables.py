"""The tables of a study's section. Each stays short, however many points the study has."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import chain, zip_longest
from typing import Any, TypedDict

import numpy as np
import xarray as xr

from ecosweep.arrays import Array
from ecosweep.figures.sweep import flags
from ecosweep.figures.wording import caption, number, symbol

_MOST_VALUES = 30
_MOST_EVENTS = 200
_MOST_FLAGGED = 40
_MOST_REASONS_READ = 400
_URGENCY = ("failed", "unconverged", "invalid")
_FOLDERS = re.compile(r"""(?<=['"])/[^'"]*/|(?<![\w)\]/])(?:/[^\s/'"()]+)+/""")


class Table(TypedDict):
    """All plain text."""

    title: str
    header: list[str]
    rows: list[list[str]]
    note: str


def table(title: str, rows: Sequence[Mapping[str, object]], note: str = "") -> Table:
    header = list(dict.fromkeys(key for each in rows for key in each))
    cells = [[text(each.get(key)) for key in header] for each in rows]
    kept = [index for index in range(len(header)) if any(line[index] for line in cells)]
    return {
        "title": title,
        "header": [header[index].strip() for index in kept],
        "rows": [[line[index] for index in kept] for line in cells],
        "note": note,
    }


def text(value: object, digits: int = 10) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    return "" if math.isnan(value) else number(value, digits).replace("inf", "∞")


def values_table(dataset: xr.Dataset) -> list[Table]:
    """The numbers and words of each point, if the points are few."""
    status = dataset["status"]
    names = [str(name) for name, each in dataset.data_vars.items() if each.dims == status.dims]
    names = [name for name in names if not name.endswith("_error") and name != "status"]
    if status.size > _MOST_VALUES or not names:
        return []
    shown = dataset[
        [name for name in dataset.data_vars if dataset[name].dims == status.dims]
    ].load()
    rows = []
    for index in np.ndindex(status.shape):
        point = shown.isel(dict(zip(status.dims, index, strict=True)))
        row = _place(dataset, status.dims, index)
        for name in [*names, "status"]:
            row[caption(point[name], _plain(name).replace("allee", "Allee"))] = _value(point, name)
        rows.append(row)
    return [
        table("Values", rows, "Error estimates that are too small to matter here are left out.")
    ]


def events_table(dataset: xr.Dataset) -> list[Table]:
    if "event_type" not in dataset:
        return []
    kinds = dataset["event_type"]
    found = np.argwhere(kinds.notnull().to_numpy())
    own = [str(name) for name in dataset.data_vars if str(name).startswith("event_")]
    others = [name for name in own if not name.endswith(("_type", "_value", "_error"))]
    events, along = dataset[own].load(), caption(dataset[dataset.attrs["along"]])
    rows = []
    for index in found[:_MOST_EVENTS].tolist():
        event = events.isel(dict(zip(kinds.dims, index, strict=True)))
        error = event["event_value_error"].item()
        row = _place(dataset, dataset["status"].dims, index)
        row["event"] = _value(event, "event_type")
        row[f"at {along}"] = _rounded(event["event_value"].item(), error)
        row["error estimate"] = text(error, 2)
        for name in others:
            heading = _plain(name.removeprefix("event_"))
            if not event[name].ndim:
                row[heading] = _value(event, name)
            elif event[name].ndim == 1:
                (dim,) = event[name].dims
                for at, label in enumerate(event[dim].to_numpy().tolist()):
                    row[f"{heading}: {label}"] = _value(event.isel({dim: at}), name)
        rows.append(row)
    note = _left_out(len(rows), len(found), "events", dataset) if rows else "None was found."
    return [table("Located events", rows, note)]


def attention_table(dataset: xr.Dataset, reason: Callable[[tuple[int, ...]], str]) -> Table:
    """Where there are too many to list, each kind of reason gets its share of the rows."""
    status, rows, total = dataset["status"], [], 0
    words = flags(status)
    for word in _URGENCY:
        flagged = np.flatnonzero(words[word])
        kinds = defaultdict(list)
        for cell in _spread(flagged, _MOST_REASONS_READ).tolist():
            index = tuple(map(int, np.unravel_index(cell, status.shape)))
            said = _FOLDERS.sub("…/", reason(index))
            kinds[re.sub(r"[-+]?\d[\d.]*(e[-+]?\d+)?", "#", said)].append((index, said))
        dealt = [each for each in chain(*zip_longest(*kinds.values())) if each]
        for index, said in sorted(dealt[:_MOST_FLAGGED]):
            rows.append(_place(dataset, status.dims, index) | {"status": word, "reason": said})
        total += len(flagged)
    if "along_status" in dataset:
        # A diagram may be sound although the model is not, at some of its values.
        along = dataset["along_status"]
        name = dataset.attrs["along"]
        for word, where in flags(along).items():
            diagrams = np.argwhere(where.any(axis=-1) & words["ok"] & (word != "ok"))
            for index in map(tuple, diagrams[:_MOST_FLAGGED]):
                values = dataset[name].to_numpy()[where[index]].tolist()
                said = f"at {symbol(name)} = {series(values)}"
                said = ": ".join(filter(None, [said, _FOLDERS.sub("…/", reason(index))]))
                rows.append(_place(dataset, status.dims, index) | {"status": word, "reason": said})
            total += len(diagrams)
    note = _left_out(len(rows), total, "points", dataset)
    return table("Points that need attention", rows, note if rows else "None: every point is ok.")


def series(values: Sequence[object], most: int = 12) -> str:
    if len(values) <= most:
        return ", ".join(map(text, values))
    return f"{len(values):,} values from {text(values[0])} to {text(values[-1])}"


def _spread(items: Array, most: int) -> Array:
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]


def _left_out(shown: int, total: int, things: str, dataset: xr.Dataset) -> str:
    whole = f"{dataset.attrs['study']}.csv"
    return f"These are {shown:,} of {total:,} {things}. All are in {whole}." * (shown < total)


def _place(dataset: xr.Dataset, dims: Sequence[Any], index: Sequence[int]) -> dict[str, object]:
    """The coordinates of a point. The space keeps a parameter apart from a column of its name."""
    pairs = zip(dims, index, strict=False)
    return {f"{caption(dataset[dim], symbol(dim))} ": dataset[dim].item(at) for dim, at in pairs}


def _plain(name: str) -> str:
    return name.replace("_", " ")


def _value(point: xr.Dataset, name: str) -> str:
    variable, value = point[name], point[name].item()
    if "flag_meanings" in variable.attrs:
        word = next((word for word, holds in flags(variable).items() if holds), "")
        return {"neimark_sacker": "Neimark–Sacker", "hopf": "Hopf"}.get(word, _plain(word))
    error = point.get(f"{name}_error")
    if error is None or error.ndim or not error.item() > 1e-8 * abs(value):
        return text(value, 8)
    return f"{_rounded(value, error.item())} ± {text(error.item(), 2)}"


def _rounded(value: float, error: float) -> str:
    """To the second digit of its error."""
    if not (value and math.isfinite(value) and 0 < error < math.inf):
        return text(value)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    return text(value, min(max(digits, 3), 12))
