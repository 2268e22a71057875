"""The version of the format that a results folder is in."""

from __future__ import annotations

from pathlib import Path

from ecosweep.errors import InputError
from ecosweep.store import FORMAT_VERSION
from ecosweep.store.files import read_json, write_json

_MARK = Path("store", "format.json")


def check_format(folder: Path) -> None:
    for path in (folder / _MARK, folder / "run.json"):
        found = read_json(path).get("format_version")
        if isinstance(found, int) and found > FORMAT_VERSION:
            raise InputError(
                f'the results in "{folder}" have format version {found}, and this ecosweep reads'
                f" up to version {FORMAT_VERSION}. Upgrade ecosweep, or choose other results."
            )


def mark_format(folder: Path) -> None:
    mark = {"format_version": FORMAT_VERSION}
    if read_json(folder / _MARK) != mark:
        write_json(folder / _MARK, mark)
