"""Rows of cells from CSV, TSV and their like."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Collection, Iterator

from ecosweep.campaign.table.header import HEADER_ROWS, Row, find_header, trimmed
from ecosweep.errors import InputError

_DELIMITERS = ",;\t| "
_DECLARED = re.compile(r'"?sep=([,;\t|])"?[,;\t]*(?=\n)', re.IGNORECASE)


def delimited_rows(text: str, name: str, wanted: Collection[str]) -> tuple[str, list[Row]]:
    """The delimiter, and the rows that are not empty."""
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        start = text[: 2**20]
        delimiter = max(_DELIMITERS, key=lambda each: _merit(start, each, wanted))
    return delimiter, list(_rows(text, delimiter, name))


def _rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    # A strict reader does not let an open quote swallow rows, but it allows no padding after one.
    if delimiter != " ":
        text = re.sub(rf'" +(?=[{delimiter}])', '"', text)
    lines = (line.strip(" \n") + "\n" for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            cells = list(map(trimmed, row))
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        cause = "a cell is too long" if "limit" in str(error) else 'a quote (") is out of place'
        raise InputError(f"{name}, line {line}: {cause}. Check the quotes in that row.") from None


def _merit(text: str, delimiter: str, wanted: Collection[str]) -> tuple[float, ...]:
    """The right delimiter shows the wanted headers, over rows of the same width."""
    rows: list[Row] = []
    try:
        for row in itertools.islice(_rows(text, delimiter, ""), 2 * HEADER_ROWS):
            rows.append(row)
    except InputError:
        # The fault is reported when the whole is read, should this delimiter still be the best.
        broken = True
    else:
        broken = False
    if not rows:
        return (-1,)
    header = find_header(rows, wanted)
    width = len(rows[header.position][1])
    below = [len(row) == width for _, row in rows[header.position + 1 :]]
    fitting = sum(below) / max(len(below), 1)
    if delimiter == " " and (fitting < 1 or not header.hits):
        return (-1,)
    return header.hits, width > 1 and fitting > 0.5, not broken, fitting, width
