"""Bytes of a user's file to text."""

from __future__ import annotations

import codecs
from pathlib import Path

from ecosweep.errors import InputError, suggestion

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, limit: int, fallback: str | None = None) -> str:
    """UTF-8, or what a byte-order mark declares, or else the ``fallback`` encoding if given."""
    try:
        with path.open("rb") as stream:
            data = stream.read(limit + 1)
    except FileNotFoundError:
        near = suggestion(path.name, [other.name for other in path.parent.glob("*.*")])
        hint = near if near.startswith("Did") else "Check the path."
        raise InputError(f'there is no file "{path}". {hint}') from None
    except (OSError, ValueError) as error:
        raise InputError(f'cannot read "{path}": {getattr(error, "strerror", error)}') from None
    if len(data) > limit:
        raise InputError(f'"{path}" is larger than the limit of {limit // 2**20} MB')
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if fallback is None:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                "this line is not valid UTF-8. Save the file as UTF-8.", (), str(path), line
            ) from None
        text = data.decode(fallback, errors="replace")
    if "\0" in text:
        raise InputError(f'"{path}" is not a text file. Save it as UTF-8 text.')
    return text.replace("\r\n", "\n").replace("\r", "\n")
