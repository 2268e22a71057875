"""Rows of cells from an xlsx workbook."""

from __future__ import annotations

import datetime
import io
import itertools
import warnings
import zipfile
from collections.abc import Collection, Iterator
from decimal import Decimal
from typing import Any

from ecosweep.campaign.table.header import HEADER_ROWS, Row, find_header, folded, trimmed
from ecosweep.campaign.table.numerals import is_number
from ecosweep.errors import InputError, suggestion

MAX_UNPACKED = 64 * 2**20
MAX_CELLS = 2_000_000


class _Stored(str):
    """A number that the workbook holds as one, so that its point is surely a decimal point."""


def workbook_rows(
    data: bytes, name: str, wanted: Collection[str], sheet: str | None, decimal: str | None
) -> list[Row]:
    """The rows that are not empty, of the named sheet or of the one with the wanted headers."""
    import openpyxl  # slow to import, and most campaigns have no workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # A member is never unpacked beyond the size that it declares.
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
                raise InputError(
                    f"{name} unpacks to more than the limit of {MAX_UNPACKED // 2**20} MB."
                    " Save the one sheet as CSV."
                )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            books = [
                openpyxl.load_workbook(
                    io.BytesIO(data), read_only=True, data_only=values, keep_links=False
                )
                for values in (True, False)
            ]
            title = _title(books, name, wanted, sheet)
            return _without_marks(list(_rows(books, title, name)), decimal)
    except InputError:
        raise
    except Exception:  # a damaged workbook raises whatever the zip or XML reader meets first
        raise InputError(
            f"{name} is not a text file, nor an xlsx workbook that can be read."
            " Save it as xlsx or CSV."
        ) from None


def _without_marks(rows: list[Row], decimal: str | None) -> list[Row]:
    """Among texts with a decimal comma, 1.125 would be read as 1125. So it is spelt 1125e-3."""
    commas = {at for _, row in rows for at, c in enumerate(row) if "," in c and is_number(c)}
    for _, row in rows:
        for at, cell in enumerate(row):
            if isinstance(cell, _Stored) and (decimal == "," or at in commas):
                sign, digits, exponent = Decimal(cell).as_tuple()
                row[at] = f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return [(line, list(map(str, row))) for line, row in rows]


def _title(books: list[Any], name: str, wanted: Collection[str], sheet: str | None) -> str:
    sheets = books[0].worksheets
    if sheet is not None:
        for each in sheets:
            if folded(each.title) == folded(sheet):
                return str(each.title)
        hint = suggestion(sheet, [each.title for each in sheets])
        raise InputError(f'{name} has no sheet "{sheet}". {hint}')
    hits = {}
    for each in sheets:
        if each.sheet_state == "visible":
            rows = list(itertools.islice(_rows(books, each.title, name), HEADER_ROWS))
            if rows:
                hits[str(each.title)] = find_header(rows, wanted).hits
    fitting = [title for title, count in hits.items() if count] or list(hits)
    if len(fitting) > 1:
        raise InputError(
            f"{name} has several sheets that could be meant: {', '.join(fitting)}."
            f" Name one, as in {{file: {name}, sheet: {fitting[0]}}}."
        )
    return fitting[0] if fitting else str(sheets[0].title)


def _rows(books: list[Any], title: str, name: str) -> Iterator[Row]:
    values, formulas = (book[title] for book in books)
    # The size that a sheet declares is often wrong, and would cut rows off.
    values.reset_dimensions()
    formulas.reset_dimensions()
    count = 0
    pairs = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    for line, (row, typed) in enumerate(pairs, 1):
        count += max(len(row), 1)
        if count > MAX_CELLS:
            raise InputError(f"{name} passes the limit of {MAX_CELLS:,} cells. Save it as CSV.")
        cells = list(map(_text, row, typed))
        if any(cells):
            yield line, cells


def _text(cell: Any, typed: object) -> str:
    value = cell.value
    if value is None:
        # A formula that was never calculated must not pass for an empty cell.
        uncalculated = typed is not None and cell.data_type != "str"
        return (typed if isinstance(typed, str) else "=") if uncalculated else ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return _Stored(value) if isinstance(value, float) else trimmed(str(value))
