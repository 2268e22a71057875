"""The rows of a table of moves, checked and gathered into observations."""

from __future__ import annotations

import re

import numpy as np

from ecosweep.arrays import Array
from ecosweep.campaign.measured.entry import MeasuredEntry
from ecosweep.campaign.table.reader import TOTAL
from ecosweep.campaign.table.table import Table
from ecosweep.errors import InputError
from ecosweep.models.measured.observations import Observations, resolution_of

MAX_RAW_BINS = 200
_LARGEST = 1e30
_SUMMARY = re.compile(rf"{TOTAL.pattern}|(mean|average|median):?", re.IGNORECASE)
_CODES = (-999, -9999, -99999, 9999, 99999)


def observations_in(table: Table, entry: MeasuredEntry) -> tuple[Observations, int]:
    """With the number of rows that were skipped for having no value."""
    headers = [table.header(name) for name in entry.headers]
    if len(set(headers)) < len(headers):
        raise InputError("one column is named twice")
    lower = table.numbers(headers[0], infinite=bool(entry.bins))
    upper = table.numbers(headers[1], infinite=True) if entry.bins else lower
    counts = table.numbers(headers[-1]) if entry.count else np.ones(len(lower))
    held = ~(np.isnan(lower) & np.isnan(upper))
    if not held.any():
        raise InputError(f'the column "{headers[0]}" of {table.name} holds no numbers')
    _refuse_summary(table, held)
    sizes = np.abs([lower, upper, counts])
    whole = not (entry.fit or entry.bootstrap) or (counts == np.round(counts)) & (counts < 1e15)
    faults = {
        "this bin lacks an end. Write inf if it is open.": np.isnan(lower) | np.isnan(upper),
        "the count is missing. Write 0 if there were none.": np.isnan(counts),
        "the count is negative": counts < 0,
        "a fit or a bootstrap needs whole numbers of individuals": ~np.array(whole),
        "a distance cannot be negative. Are these displacements?": (lower < 0) & (not entry.signed),
        f"a number here is beyond the range from {1 / _LARGEST:g} to {_LARGEST:g}": (
            np.isfinite(sizes) & (sizes > 0) & ((sizes > _LARGEST) | (sizes < 1 / _LARGEST))
        ).any(axis=0),
    }
    for cause, rows in faults.items():
        _refuse(table, held & rows, cause)
    if entry.bins:
        _check_bins(table, lower, upper, counts, entry)
    else:
        _refuse_impostors(table, lower)
    if not counts[held].any():
        raise InputError(f"every count in {table.name} is zero")
    # An open bin that is empty says nothing, and neither does a value that nobody reached.
    kept = held & ((counts > 0) | (np.isfinite(upper - lower) & bool(entry.bins)))
    ends, places = np.unique(np.array([lower, upper])[:, kept], axis=1, return_inverse=True)
    totals = np.bincount(places.ravel(), counts[kept])
    resolution = 0.0 if entry.bins else entry.resolution or resolution_of(np.unique(lower[held]))
    data = Observations(ends[0], ends[1], totals, entry.signed, entry.plane, resolution)
    return data, int((~held).sum())


def _refuse(table: Table, rows: Array, cause: str) -> None:
    if rows.any():
        raise table.error(int(rows.argmax()), cause)


def _refuse_summary(table: Table, held: Array) -> None:
    """A total under the data would pass for the longest move, and so decide the speed."""
    for row in np.flatnonzero(held)[-5:]:
        for column in table.columns.values():
            if _SUMMARY.fullmatch(column[row]) and column.count(column[row]) == 1:
                raise table.error(row, f'the row "{column[row]}" is no measurement. Remove it.')


def _refuse_impostors(table: Table, values: Array) -> None:
    *rest, last = held = np.flatnonzero(~np.isnan(values))
    far = len(held) > 5 and abs(values[last]) > 2 * np.abs(values[rest]).max()
    if far and np.isclose(values[rest].sum(), values[last], rtol=1e-9, atol=0):
        cause = "this is the sum of the values above. Remove it, or move it up if it was measured."
        raise table.error(int(last), cause)
    others = np.abs(values[~np.isin(values, _CODES) & ~np.isnan(values)])
    for code in _CODES:
        if len(others) and abs(code) > 3 * others.max():
            cause = f"{code} looks like a code for a missing value. If it is, add"
            _refuse(table, values == code, f'{cause} "missing: [{code}]". If not, write {code}.01.')


def _check_bins(
    table: Table, lower: Array, upper: Array, counts: Array, entry: MeasuredEntry
) -> None:
    still = (lower == 0) & (upper == 0)
    _refuse(table, (upper <= lower) & ~still, "the bin's upper end must be above its lower end")
    _refuse(table, np.isinf(lower) & np.isinf(upper), "the bin is open at both ends")
    rows = np.flatnonzero(upper > lower)
    rows = rows[np.lexsort((upper[rows], lower[rows]))]
    before, after = rows[:-1], rows[1:]
    repeated = (lower[before] == lower[after]) & (upper[before] == upper[after])
    broken = ~repeated & ~np.isclose(upper[before], lower[after], rtol=1e-12, atol=0)
    for one, next_one in zip(before[broken], after[broken], strict=True):
        raise table.error(
            next_one,
            f"this bin starts at {lower[next_one]:g}, but the one below ends at {upper[one]:g}."
            " Bins must meet, with a count of 0 for an empty one.",
        )
    if entry.fit is None:
        cause = 'an open bin does not say how far its individuals went. Add "fit", or close it.'
        _refuse(table, np.isinf(upper - lower) & (counts > 0), cause)
        if len(rows) - repeated.sum() > MAX_RAW_BINS:
            raise InputError(f'the limit is {MAX_RAW_BINS} bins. Pool some, or add "fit".')
