"""The points that need attention, with their reasons, in a table of bounded length."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import chain, zip_longest

import numpy as np
import xarray as xr

from ecosweep.arrays import Array
from ecosweep.figures.sweep import flags
from ecosweep.figures.wording import symbol
from ecosweep.report.tables import Table, heading, in_words, place, series, table

_MOST_ROWS = 40
_MOST_REASONS_READ = 400
_URGENCY = ("failed", "unconverged", "invalid")
_FOLDERS = re.compile(r"""(?<=['"])/[^'"]*/|(?<![\w)\]/])(?:/[^\s/'"()]+)+/""")
_NUMBERS = re.compile(r"[-+−]?\d[\d.]*(e[-+−]?\d+)?")

Index = tuple[int, ...]
Reason = Callable[[Index], str]


def attention_table(dataset: xr.Dataset, reason: Reason) -> Table:
    """``reason`` gives that of the point at an index."""
    rows, total = [], 0
    for dims, word, where, explain in _flagged(dataset, reason):
        for index, said in _chosen(where, explain):
            row = place(dataset, dims, index)
            if "refined" in dims:
                along = dataset.attrs["refined_along"]
                del row[heading(dataset, "refined")]
                row[heading(dataset, along)] = dataset[f"refined_{along}"][index].item()
            rows.append(row | {"status": in_words(word), "reason": said})
        total += int(where.sum())
    # Rows of different kinds have different coordinates, and all of those come first.
    keys = sorted(dict.fromkeys(chain(*rows)), key=lambda key: key in ("status", "reason"))
    rows = [{key: row.get(key) for key in keys} for row in rows]
    if len(rows) < total:
        note = f"These are {len(rows):,} of {total:,}. All are in {dataset.attrs['study']}.csv."
    else:
        note = "" if rows else "None: every point is ok."
    return table("Points that need attention", rows, note)


def _flagged(dataset: xr.Dataset, reason: Reason) -> Iterator[tuple[tuple, str, Array, Reason]]:
    """Each status that is not ok: its dimensions, its word, where it holds, and why."""
    for name, variable in sorted(dataset.data_vars.items(), key=lambda pair: pair[0] != "status"):
        if name not in ("status", "refined_status") and not str(name).endswith("mean_status"):
            continue
        words = flags(variable)
        for word in dict.fromkeys([*_URGENCY, *words]):
            if word != "ok" and word in words:
                explain = reason if name == "status" else _remarks(dataset, str(name), word)
                yield variable.dims, word, words[word], explain
    if "along_status" in dataset:
        # A diagram may be sound although the model is not, at some of its values.
        sound, words = flags(dataset["status"])["ok"], flags(dataset["along_status"])
        for word in _URGENCY:
            where = words[word].any(axis=-1) & sound
            yield dataset["status"].dims, word, where, _values(dataset, words[word], reason)


def _remarks(dataset: xr.Dataset, name: str, word: str) -> Reason:
    if name == "refined_status":
        return lambda index: str(dataset["refined_reason"][index].item())
    if word == "conditional":
        return lambda index: "the mean leaves out the samples that have no such result"
    return lambda index: f"the mean over the samples is {word}"


def _values(dataset: xr.Dataset, where: Array, reason: Reason) -> Reason:
    def explain(index: Index) -> str:
        along = dataset.attrs["along"]
        values = series(dataset[along].to_numpy()[where[index]].tolist())
        return ": ".join(filter(None, [f"at {symbol(along)} = {values}", reason(index)]))

    return explain


def _chosen(where: Array, explain: Reason) -> list[tuple[Index, str]]:
    """Where there are too many to list, each kind of reason gets its share of the rows."""
    cells, kinds = np.flatnonzero(where), defaultdict(list)
    spread = np.linspace(0, len(cells) - 1, min(len(cells), _MOST_REASONS_READ))
    for cell in cells[spread.round().astype(int)].tolist():
        index = tuple(map(int, np.unravel_index(cell, where.shape)))
        said = _FOLDERS.sub("…/", explain(index))
        kinds[_NUMBERS.sub("#", said)].append((index, said))
    spaced = [each[:: -(-len(each) // _MOST_ROWS)] + each for each in kinds.values()]
    in_turn = dict.fromkeys(each for each in chain(*zip_longest(*spaced)) if each)
    return sorted(list(in_turn)[:_MOST_ROWS])
