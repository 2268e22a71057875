"""The site file: what a SLURM cluster allows, and to whom it charges it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import Field

from ecosweep.analyses.options import Count, Strict
from ecosweep.campaign.document import Document, read_document
from ecosweep.campaign.schema import checked, describe, under
from ecosweep.errors import InputError

MOST_JOBS = 10_000
_MINUTES = {"min": 1, "minute": 1, "h": 60, "hour": 60, "d": 1440, "day": 1440}
_MEGABYTES = {"m": 1, "g": 2**10, "t": 2**20}
_QUANTITY = re.compile(r"(\d{1,9}(?:\.\d+)?)\s*([a-z]+)")
_CLOCK = re.compile(r"(?:(\d{1,4})-)?(\d{1,5}):([0-5]\d):([0-5]\d)")
_NAME = re.compile(r"\w[\w.,:@+/-]*", re.ASCII)
_LEAST_MEMORY = 256


@dataclass(frozen=True)
class Site:
    """``minutes`` and ``megabytes`` (of 2^20 bytes, as in SLURM) are the most for one job."""

    account: str | None = None
    partition: str | None = None
    minutes: int = 60
    megabytes: int = 4096
    jobs: int = 100
    interface: str | None = None
    document: Document | None = field(default=None, compare=False)

    def error(self, cause: str, *key: str) -> InputError:
        """For what turns out to be wrong only when the cluster is asked."""
        if self.document is None:
            return InputError(f"{cause} Name a site file with --site.")
        return self.document.place(InputError(cause, key))


class SiteEntry(Strict):
    account: Any = None
    partition: Any = None
    time: Any = None
    memory: Any = None
    jobs: Count | None = Field(None, ge=1, le=MOST_JOBS)
    interface: Any = None


def load_site(path: Path) -> Site:
    try:
        document = read_document(path)
    except InputError as error:
        if not error.cause.startswith("the file is empty"):
            raise
        document = Document(path, {}, {(): 1})
    readers: dict[str, tuple[str, Callable[[Any], object]]] = {
        "time": ("minutes", _minutes),
        "memory": ("megabytes", _megabytes),
        "jobs": ("jobs", int),
    }
    values: dict[str, Any] = {}
    try:
        for key, written in checked(SiteEntry, document.data).model_dump(exclude_none=True).items():
            name, read = readers.get(key, (key, _name))
            with under(key):
                values[name] = read(written)
    except InputError as error:
        raise document.place(error) from None
    return Site(**values, document=document)


def _name(written: object) -> str:
    if isinstance(written, int | float):
        raise InputError("YAML does not read this name as text. Put it in quotes.")
    if not isinstance(written, str) or not _NAME.fullmatch(written):
        raise InputError(
            f"expected a name of letters, digits and _ . , : @ + / -, but found {describe(written)}"
        )
    return written


def _quantity(written: object) -> tuple[float, str]:
    match = _QUANTITY.fullmatch(str(written).strip().lower())
    return (float(match[1]), match[2]) if match else (0.0, "")


def clock_minutes(text: str) -> int:
    """Of SLURM's [days-]hours:minutes:seconds, and 0 for anything else."""
    clock = _CLOCK.fullmatch(text.strip())
    return 1440 * int(clock[1] or 0) + 60 * int(clock[2]) + int(clock[3]) if clock else 0


def _minutes(written: object) -> int:
    number, unit = _quantity(written)
    minutes = number * _MINUTES.get(unit.removesuffix("s"), 0) or clock_minutes(str(written))
    if minutes < 1:
        raise InputError(
            f"expected a time of a minute or more, but found {describe(written)}."
            " Write it like 30 min, 4 h, 2 days or 04:00:00."
        )
    return math.floor(round(minutes, 6))


def _megabytes(written: object) -> int:
    number, unit = _quantity(written)
    megabytes = number * _MEGABYTES.get(re.sub(r"i?b$", "", unit), 0)
    if megabytes < _LEAST_MEMORY:
        raise InputError(
            f"expected a size of {_LEAST_MEMORY} MB or more, but found {describe(written)}."
            " Write it like 4 GB or 2000 MB."
        )
    return math.floor(megabytes)
