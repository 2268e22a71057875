"""Tables as plain text, and the numbers and words in their cells."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import TypedDict

import xarray as xr

from ecosweep.figures.sweep import flags
from ecosweep.figures.wording import caption, number, symbol

_NAMES = {"neimark sacker": "Neimark–Sacker", "hopf": "Hopf", "allee": "Allee", "sobol": "Sobol"}


class Table(TypedDict):
    title: str
    header: list[str]
    rows: list[list[str]]
    note: str


def table(title: str, rows: Sequence[Mapping[str, object]], note: str = "") -> Table:
    """Columns with nothing in them are left out."""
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


def series(values: Sequence[object], most: int = 12) -> str:
    if len(values) <= most:
        return ", ".join(map(text, values))
    return f"{len(values):,} values from {text(values[0])} to {text(values[-1])}"


def in_words(name: str) -> str:
    words = name.replace("_", " ")
    for lower, proper in _NAMES.items():
        words = words.replace(lower, proper)
    return words


def word_of(flag: xr.DataArray) -> str:
    return next((in_words(word) for word, holds in flags(flag).items() if holds), "")


def rounded(value: float, error: float) -> str:
    """To the second digit of its error."""
    if not (value and math.isfinite(value) and 0 < error < math.inf):
        return text(value)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    return text(value, min(max(digits, 3), 12))


def heading(dataset: xr.Dataset, name: Hashable) -> str:
    """That of a parameter. The space keeps it apart from a column such as "reason"."""
    return f"{caption(dataset[name], symbol(str(name)))} "


def place(dataset: xr.Dataset, dims: Sequence[Hashable], index: Sequence[int]) -> dict[str, object]:
    """The coordinates of a point. ``index`` may run on into the dimensions inside it."""
    pairs = zip(dims, index, strict=False)
    return {heading(dataset, dim): dataset[dim].item(at) for dim, at in pairs}
