"""A table whose cells are text, and are read as numbers on request."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ecosweep.arrays import Array
from ecosweep.campaign.table.header import folded, matched
from ecosweep.campaign.table.numerals import MISSING, infinity, is_number, number, own_mark
from ecosweep.errors import InputError, suggestion

# Codes such as 007 would not survive as numbers.
_CODE = re.compile(r"0[0-9]+|[0-9]{16,}")


@dataclass(frozen=True)
class Table:
    """``lines`` holds each row's line in the file. A workbook has no ``delimiter``."""

    name: str
    columns: dict[str, Sequence[str]]
    lines: Sequence[int]
    delimiter: str | None = None
    decimal: str | None = None
    missing: Sequence[str] = ()

    @property
    def headers(self) -> tuple[str, ...]:
        return tuple(self.columns)

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.name}, line {self.lines[row]}: {cause}")

    def matched(self, names: Collection[str]) -> dict[str, str]:
        """The name for which each header stands, if any."""
        return matched(self.headers, names)

    def header(self, name: str) -> str:
        for header in self.matched([name]):
            return header
        if sum(folded(header) == folded(name) for header in self.headers) > 1:
            raise InputError(f'{self.name}: two columns are called "{name}". Rename one.')
        hint = suggestion(name, [header[:40] for header in self.headers[:30]])
        raise InputError(f'{self.name} has no column "{name}". {hint}')

    def texts(self, header: str) -> tuple[str, ...]:
        return tuple(self.columns[header])

    def is_numeric(self, header: str) -> bool:
        try:
            values = self.numbers(header)
        except InputError:
            return False
        return not np.isnan(values).all() and not any(map(_CODE.fullmatch, self.columns[header]))

    def numbers(self, header: str, *, infinite: bool = False) -> Array:
        """NaN stands for a missing value. The whole column has one decimal mark."""
        column = self.columns[header]
        absent = MISSING | {word.lower() for word in self.missing}
        values = {cell: infinity(cell) if infinite else None for cell in dict.fromkeys(column)}
        cells = [c for c, value in values.items() if value is None and c.lower() not in absent]
        mark = self.decimal or self._mark(header, cells)
        for cell in cells:
            values[cell] = number(cell, mark)
            if values[cell] is None:
                raise self.error(column.index(cell), _no_number(cell, header, mark))
        numbers = np.array([values[cell] for cell in column], dtype=float)
        codes = np.array([number(word, ".") for word in self.missing], dtype=float)
        numbers[np.isin(numbers, codes)] = np.nan
        return numbers

    def _mark(self, header: str, cells: list[str]) -> str:
        commas = [cell for cell in cells if "," in cell and is_number(cell)]
        if not commas and self.delimiter != ";":
            return "."
        points = [cell for cell in cells if "." in cell and is_number(cell)]
        marks = {mark for cell in commas + points if (mark := own_mark(cell))}
        grouped = any(cell.count(",") + cell.count(".") > 1 for cell in commas + points)
        if len(marks) > 1 or (commas and points and not grouped):
            cell = min(filter(None, (commas, points)), key=len)[0]
            raise self.error(
                self.columns[header].index(cell),
                f'with "{cell}", the column "{header}" mixes decimal commas and points. Use one'
                ' throughout. If one separates thousands, name the other, as in decimal: ".".',
            )
        if marks or not (commas or points):
            return marks.pop() if marks else "."
        cell, mark = (commas[0], ",") if commas else (points[0], ".")
        elsewhere = {own_mark(c) for column in self.columns.values() for c in set(column)}
        if elsewhere - {None} == {mark}:
            return mark
        raise self.error(
            self.columns[header].index(cell),
            f'"{cell}" could be a decimal or have a thousands separator. Name the decimal mark'
            f' beside the file, as in {{file: {self.name}, decimal: "{mark}"}}.',
        )


def _no_number(cell: str, header: str, mark: str) -> str:
    mend = "Write NA for a missing value."
    if is_number(cell):
        mend = f'The decimal mark is "{mark}".'
    elif cell.startswith("="):
        mend = "It is a formula without a value. Open the file in a spreadsheet, and save it."
    elif re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}.*", cell):
        mend = "A spreadsheet may have turned it into a date. Type it again."
    elif re.match(r"[-+−<>~]? ?[0-9]", cell):
        mend = "Write it without units or other signs."
    return f'"{cell[:40]}" is not a number, in the column "{header}". {mend}'
