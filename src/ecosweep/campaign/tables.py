"""One column of numbers from a delimited text file."""

from __future__ import annotations

import csv
import io
import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ecosweep.campaign.text import read_text
from ecosweep.errors import InputError, suggestion

MAX_BYTES = 64 * 2**20
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null"}
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}[,.][0-9]{3}")
_HEADER_ROWS = 30

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Column:
    """The distinct values, how often each came, and how many rows had none."""

    values: tuple[float, ...]
    counts: tuple[float, ...]
    skipped: int


def read_column(path: Path, column: str) -> Column:
    try:
        # Only digits are taken from the file, and every code page agrees on those.
        text = read_text(path, MAX_BYTES, fallback="cp1252")
    except InputError as error:
        raise error.under("file") from None
    delimiter, header, rows = _table(text, path, column)
    position = _folded(header).index(_folded([column])[0])
    cells = []
    for line, row in rows:
        if any(cell.strip() for cell in row[len(header) :]) or position >= len(row):
            raise InputError(
                f"{path.name}, line {line}: {len(row)} cells under {len(header)} headers."
                f' Check that row for a stray or missing "{delimiter}".',
                ("file",),
            )
        cells.append((line, row[position].strip().replace("−", "-")))
    present = [(line, cell) for line, cell in cells if cell.lower() not in _MISSING]
    if not present:
        raise InputError(f'the column "{column}" of {path.name} holds no numbers', ("column",))
    counts = Counter(_numbers(present, delimiter, path))
    values = sorted(counts)
    return Column(tuple(values), tuple(counts[v] for v in values), len(cells) - len(present))


def _folded(cells: list[str]) -> list[str]:
    return [" ".join(cell.split()).casefold() for cell in cells]


def _table(text: str, path: Path, column: str) -> tuple[str, list[str], list[Row]]:
    """The delimiter is the one under which an early row holds the wanted header."""
    headers: list[str] = []
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, row) for row in reader if "".join(row).strip()]
        except csv.Error:
            continue
        for index, (line, row) in enumerate(rows[:_HEADER_ROWS]):
            matches = _folded(row).count(_folded([column])[0])
            if matches > 1:
                cause = f'{path.name}, line {line}: two columns are called "{column}". Rename one.'
                raise InputError(cause, ("column",))
            if matches:
                return delimiter, row, rows[index + 1 :]
        headers = max([headers, *(row for _, row in rows[:5])], key=len)
    if not headers:
        raise InputError(f"{path.name} is empty. It needs a header and numbers.", ("file",))
    hint = suggestion(column, [header.strip()[:40] for header in headers[:30]])
    raise InputError(f'{path.name} has no column "{column}". {hint}', ("column",))


def _numbers(cells: list[tuple[int, str]], delimiter: str, path: Path) -> list[float]:
    def error(line: int, cause: str) -> InputError:
        return InputError(f"{path.name}, line {line}: {cause}", ("file",))

    numbers = []
    for line, cell in cells:
        plain = cell.replace(",", ".")
        if not _NUMBER.fullmatch(plain) or math.isinf(float(plain)):
            raise error(line, f'"{cell[:40]}" is not a number. Write NA for a missing value.')
        numbers.append(float(plain) + 0.0)
    commas = [(line, cell) for line, cell in cells if "," in cell]
    points = [(line, cell) for line, cell in cells if "." in cell]
    if commas and points:
        line, cell = min(commas, points, key=len)[0]
        raise error(line, f'"{cell}" mixes decimal commas with points. Use points throughout.')
    marked = commas or (points if delimiter == ";" else [])
    if marked and all(_GROUPED.fullmatch(cell) for _, cell in marked):
        line, cell = marked[0]
        raise error(
            line,
            f'"{cell}" could be a decimal or have a thousands separator.'
            " Save the table with commas between cells, decimal points and no separators.",
        )
    return numbers
