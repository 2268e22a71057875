"""The archive of format version 1, and altered copies of it."""

import hashlib
import json
import warnings
import zipfile
from pathlib import Path

FIRST = Path(__file__).parents[1] / "fixtures" / "format_1"
ARCHIVE = FIRST / "archive.zip"


def files_in(path=ARCHIVE):
    with zipfile.ZipFile(path) as zipped:
        return {name: zipped.read(name) for name in zipped.namelist()}


def files_under(folder):
    paths = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def packed(path, files, *more):
    with zipfile.ZipFile(path, "w") as zipped, warnings.catch_warnings(action="ignore"):
        for name, content in [*files.items(), *more]:
            zipped.writestr(name, content)
    return str(path)


def sealed(files, **changes):
    """With a manifest and sums that vouch for whatever the files now are."""
    manifest = json.loads(files["ecosweep-archive.json"]) | changes
    lists = ("ecosweep-archive.json", "ro-crate-metadata.json", "SHA256SUMS")
    manifest["files"] = {name: len(files[name]) for name in files if name not in lists}
    files = files | {"ecosweep-archive.json": json.dumps(manifest).encode()}
    del files["SHA256SUMS"]
    sums = "".join(f"{hashlib.sha256(files[name]).hexdigest()}  {name}\n" for name in files)
    return files | {"SHA256SUMS": sums.encode()}
