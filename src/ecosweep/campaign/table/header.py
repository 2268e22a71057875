"""Which row is the header, and which name each header stands for."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ecosweep.campaign.table.numerals import MISSING, is_number

HEADER_ROWS = 100
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\xad"))

Row = tuple[int, list[str]]


class Header(NamedTuple):
    """``position`` counts the rows that are not empty. ``hits`` counts the wanted names in it."""

    position: int
    hits: int


def trimmed(cell: str) -> str:
    if cell.isascii():
        return " ".join(cell.split())
    return " ".join(unicodedata.normalize("NFC", cell).translate(_INVISIBLE).split())


def folded(name: str) -> str:
    return unicodedata.normalize("NFKC", trimmed(name)).casefold()


def header_cells(row: Sequence[str]) -> list[str]:
    """NumPy writes its header as a comment."""
    return [row[0].removeprefix("# "), *row[1:]]


def find_header(rows: Sequence[Row], wanted: Collection[str]) -> Header:
    """The row above the numbers that has most of the wanted names, or else the first full row."""
    names = set(map(folded, wanted))
    found = []
    for position, (_, row) in enumerate(rows[:HEADER_ROWS]):
        hits = len(names.intersection(map(folded, header_cells(row))))
        data = any(is_number(cell) or (cell and cell.lower() in MISSING) for cell in row)
        if hits:
            found.append((hits, not data, position))
        elif data and any(textual for _, textual, _ in found):
            break
    if found:
        hits, _, position = max(found, key=lambda each: (each[1], each[0], each[2] * each[1]))
        return Header(position, hits)
    widths = [sum(map(bool, row)) for _, row in rows[:HEADER_ROWS]]
    usual = sorted(widths)[len(widths) // 2]
    return Header(next(at for at, width in enumerate(widths) if width >= usual), 0)


def matched(headers: Collection[str], names: Collection[str]) -> dict[str, str]:
    """Each header's name. Case is ignored only where that leaves no doubt, for R is not r."""
    pairs = {header: header for header in headers if header in names}
    for key in (lambda name: unicodedata.normalize("NFKC", trimmed(name)), folded):
        spare = [(key(header), header) for header in headers if header not in pairs]
        lacking = [(key(name), name) for name in set(names) - set(pairs.values())]
        for word, name in lacking:
            fitting = [header for other, header in spare if other == word]
            if len(fitting) == 1 and sum(other == word for other, _ in lacking) == 1:
                pairs[fitting[0]] = name
    return pairs
