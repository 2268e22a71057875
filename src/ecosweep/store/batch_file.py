"""One file of the store: a batch, as an uncompressed NumPy ``.npz`` archive."""

from __future__ import annotations

import errno
import json
import math
import platform
import struct
import zipfile
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecosweep import __version__
from ecosweep.arrays import Array
from ecosweep.store.batch import Batch
from ecosweep.store.files import replacing

_VALUE = "value."
_LOCAL_HEADER = struct.Struct("<26xHH")


class Damaged(Exception):
    """The file is cut short, or fails its checksums."""


class _Member(NamedTuple):
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype


@cache
def running_versions() -> dict[str, str]:
    versions = {"ecosweep": __version__, "python": platform.python_version()}
    return versions | {package: version(package) for package in ("numpy", "scipy")}


def write_batch(path: Path, batch: Batch, versions: dict[str, str]) -> None:
    codes: dict[str, int] = {}
    reason = np.array([codes.setdefault(text, len(codes)) for text in batch.reason], dtype=np.int32)
    notes = json.dumps({"reasons": list(codes), "versions": versions})
    arrays = {
        "points": batch.points,
        "status": batch.status,
        "reason": reason,
        "seconds": batch.seconds,
        "notes": np.frombuffer(notes.encode(), dtype=np.uint8),
        **{_VALUE + name: column for name, column in batch.values.items()},
    }
    with replacing(path) as temporary, temporary.open("wb") as stream:
        np.savez(
            stream, allow_pickle=False, **{k: np.ascontiguousarray(v) for k, v in arrays.items()}
        )


@dataclass(frozen=True)
class BatchFile:
    """A file that has passed its checksums. It is open only while rows are read from it."""

    path: Path
    members: dict[str, _Member]

    @classmethod
    def checked(cls, path: Path, variables: list[str]) -> BatchFile:
        try:
            file = cls(path, _members(path))
        except Exception as error:
            # A file that cannot be read just now is not a damaged one.
            if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
                raise
            raise Damaged(path) from error
        needed = ["points", "status", "reason", "seconds", "notes"]
        if not file.members.keys() >= {*needed, *(_VALUE + name for name in variables)}:
            raise Damaged(path)
        return file

    def __len__(self) -> int:
        return self.members["status"].shape[0]

    @property
    def width(self) -> int:
        """How many numbers a point takes."""
        return sum(math.prod(member.shape[1:]) for member in self.members.values())

    def read(self, name: str, rows: Array | slice = slice(None)) -> Array:
        offset, shape, dtype = self.members[name]
        if not math.prod(shape):
            return np.empty(shape, dtype)[rows]
        return np.array(np.memmap(self.path, dtype, "r", offset, shape)[rows])

    def values(self, name: str, rows: Array) -> Array:
        return self.read(_VALUE + name, rows)

    def notes(self) -> tuple[Array, dict[str, str]]:
        """The texts that the codes in ``reason`` stand for, and the versions that computed it."""
        notes = json.loads(self.read("notes").tobytes())
        return np.array(notes["reasons"], dtype=object), notes["versions"]

    def batch(self, rows: Array) -> Batch:
        names = [name.removeprefix(_VALUE) for name in self.members if name.startswith(_VALUE)]
        return Batch(
            self.read("points", rows),
            self.read("status", rows),
            self.notes()[0][self.read("reason", rows)],
            self.read("seconds", rows),
            {name: self.values(name, rows) for name in names},
        )


def _members(path: Path) -> dict[str, _Member]:
    """Where each array lies, so that a few rows can be read without the rest."""
    members = {}
    with path.open("rb") as stream, zipfile.ZipFile(stream) as archive:
        if archive.testzip():
            raise Damaged(path)
        for entry in archive.infolist():
            stream.seek(entry.header_offset)
            stream.seek(sum(_LOCAL_HEADER.unpack(stream.read(_LOCAL_HEADER.size))), 1)
            np.lib.format.read_magic(stream)
            shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
            if dtype.hasobject:
                raise Damaged(path)
            members[entry.filename.removesuffix(".npy")] = _Member(stream.tell(), shape, dtype)
    return members
