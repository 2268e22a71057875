"""Whether a study's dataset and figures are up to date.

File times cannot tell: copying a results folder scrambles them. So each step leaves a record of
the code that it ran and the sizes of the files that it made.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from ecosweep.store.files import read_json, write_json

_PACKAGE = Path(__file__).parents[1]
_SOURCES = {"collate": "store", "draw": "figures"}


@cache
def _code(step: str) -> str:
    """These steps are quick to repeat, so any change of their bytes counts, in styles too."""
    found = (_PACKAGE / _SOURCES[step]).rglob("[!.]*")
    paths = sorted(path for path in found if path.is_file() and path.suffix != ".pyc")
    paths.append(_PACKAGE / "analyses" / "registry.py")
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


def _state(step: str, files: Iterable[Path]) -> dict[str, Any]:
    sizes = [path.stat().st_size if path.exists() else None for path in files]
    return {"code": _code(step), "sizes": sizes}


def record_step(record: Path, step: str, files: Iterable[Path], **more: Any) -> None:
    write_json(record, _state(step, files) | more)


def is_current(record: Path, step: str, files: Iterable[Path], **more: Any) -> bool:
    recorded = read_json(record)
    return all(recorded.get(key) == value for key, value in (_state(step, files) | more).items())


@contextmanager
def kept_until_replaced(files: Iterable[Path], aside: Path) -> Iterator[None]:
    """Snakemake deletes a job's old outputs before it starts. Put back any not remade."""
    links = {path: aside / f"previous-{index}" for index, path in enumerate(files)}
    for path, link in links.items():
        with suppress(OSError):
            os.link(path, link)
    try:
        yield
    finally:
        for path, link in links.items():
            with suppress(OSError):
                link.unlink() if path.exists() else link.rename(path)
