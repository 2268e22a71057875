"""A file's bytes to a table: the one way in for cases and for measured dispersal."""

from __future__ import annotations

import re
from collections.abc import Collection
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from ecosweep.analyses.options import Strict
from ecosweep.campaign.table.delimited import delimited_rows
from ecosweep.campaign.table.header import Row, find_header, folded, header_cells
from ecosweep.campaign.table.numerals import is_number
from ecosweep.campaign.table.table import Table
from ecosweep.campaign.table.workbook import workbook_rows
from ecosweep.campaign.text import decoded
from ecosweep.errors import InputError

MAX_BYTES = 64 * 2**20
MAX_COLUMNS = 2_000
TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt):?", re.IGNORECASE)


class TableEntry(Strict):
    file: str = Field(description="A CSV, TSV or xlsx table, relative to the campaign file.")
    sheet: str | int | None = Field(
        default=None,
        description="The name of a workbook's sheet. By default, the one with the headers.",
    )
    encoding: str | None = Field(
        default=None,
        description="The encoding of a text file that is not UTF-8 or UTF-16, as in cp1250.",
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark, where the numbers leave it in doubt."
    )
    missing: list[str | float] = Field(
        default=[],
        description="Codes for a missing value besides NA and an empty cell, as in [-999].",
    )


def read_table(data: bytes, entry: TableEntry, wanted: Collection[str]) -> Table:
    """``wanted`` holds names that may be headers. They tell the header from a title above it."""
    path = Path(entry.file)
    delimiter: str | None = None
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name} is an old or locked Excel file. Save it as xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        sheet = None if entry.sheet is None else str(entry.sheet)
        rows = workbook_rows(data, path.name, wanted, sheet, entry.decimal)
    elif entry.sheet is not None:
        raise InputError(f'{path.name} is not a workbook. Remove "sheet".')
    else:
        text = decoded(data, path, entry.encoding, 'add a key such as "encoding: cp1250"')
        delimiter, rows = delimited_rows(text, path.name, wanted)
    if not rows:
        raise InputError(f"{path.name} is empty. It needs a header and numbers.")
    position = find_header(rows, wanted).position
    line, header = rows[position][0], header_cells(rows[position][1])
    if len(header) > MAX_COLUMNS and any(header[MAX_COLUMNS:]):
        raise InputError(f"{path.name} has more than the limit of {MAX_COLUMNS:,} columns")
    if all(is_number(cell) for cell in header if cell):
        raise InputError(f"{path.name}, line {line}: the header is missing. Name each column.")
    body = [row for row in rows[position + 1 :] if not _is_comment(row[1], len(header))]
    # A row of units, under columns that have none, would pass for a case without values.
    if body and len(header) > 1 and {*body[0][1]} <= {"", "-", "–"}:
        del body[0]
    if not body:
        raise InputError(f"{path.name} has no rows under its header on line {line}")
    names = set(map(folded, wanted))
    if delimiter:
        _check_widths(path.name, header, body, delimiter, names)
    columns = _columns(f"{path.name}, line {line}", header, body, names)
    missing = tuple(map(str, entry.missing))
    table = Table(path.name, {**columns}, [at for at, _ in body], delimiter, entry.decimal, missing)
    _refuse_total(table)
    return table


def _refuse_total(table: Table) -> None:
    last = [column[-1] for column in table.columns.values()]
    if word := next(filter(TOTAL.fullmatch, last), None):
        for header in filter(table.is_numeric, table.headers):
            *rest, total = table.numbers(header)
            if len(rest) > 1 and np.isclose(np.nansum(rest), total, rtol=1e-3):
                raise table.error(-1, f'the row "{word}" sums the others. Remove it.')


def _is_comment(row: list[str], width: int) -> bool:
    return row[0].startswith("# ") and (width == 1 or not any(map(is_number, row[1:])))


def _check_widths(
    name: str, header: list[str], body: list[Row], delimiter: str, wanted: Collection[str]
) -> None:
    """A stray or missing delimiter moves numbers into the wrong column."""
    named = max(at for at, cell in enumerate(header) if cell) + 1
    # Only the notes at the end of a row may be left off.
    needed = named
    while folded(header[needed - 1]) not in wanted and needed > 1:
        if any(is_number(row[needed - 1]) for _, row in body if len(row) >= needed):
            break
        needed -= 1
    for line, row in body:
        split_number = delimiter == "," and len(row) > named and row[named].isdecimal()
        if len(row) < needed or any(row[len(header) :]) or split_number:
            mark = {"\t": "tab", " ": "space"}.get(delimiter, f'"{delimiter}"')
            raise InputError(
                f"{name}, line {line}: {len(row)} cell{'s' * (len(row) > 1)} under {named} headers."
                f" Check that row for a stray or missing {mark}, or remove it if it is a note."
            )
    # With one column there is no delimiter to see, and "1,5" might be row 1 with the value 5.
    starts = [row[0].partition(",") for _, row in body] if len(header) == 1 else []
    for first in (0, 1):
        counting = (start[:2] == (str(at), ",") for at, start in enumerate(starts, first))
        if len(starts) > 3 and all(counting):
            raise InputError(f"{name}: the rows seem to be numbered. Give that column a header.")


def _columns(
    place: str, header: list[str], body: list[Row], wanted: Collection[str]
) -> dict[str, list[str]]:
    last = max(at for at, cell in enumerate(header) if cell)
    columns: dict[str, list[str]] = {}
    for at, name in enumerate(header[: last + 1]):
        cells = [row[at] if at < len(row) else "" for _, row in body]
        if not name:
            # R and pandas write their row numbers, or row names, under no header.
            if all(cell.isdecimal() or not cell for cell in cells):
                continue
            name = f"column_{at + 1}"
        if name in columns and folded(name) in wanted:
            raise InputError(f'{place}: two columns are called "{name}". Rename one.')
        while name in columns:
            name = f"{name}_{at + 1}"
        columns[name] = cells
    return columns
