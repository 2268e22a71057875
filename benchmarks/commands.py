"""Whole commands, as a user would type them, and what they cost."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

from pairing import HERE, ONE_THREAD, megabytes


class Usage(NamedTuple):
    seconds: float
    cpu: float
    megabytes: float


def measured(folder: Path, *words: str) -> Usage:
    """Of ``python -m WORDS``. The memory is that of its largest process."""
    started = time.perf_counter()
    with (folder / "output.txt").open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", *words],
            cwd=folder,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": str(HERE)},
            stdout=output,
            stderr=output,
        )
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit((folder / "output.txt").read_text())
    return Usage(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, megabytes(usage))


def run_study(folder: Path, name: str, study: dict[str, Any], *words: str) -> tuple[Usage, Path]:
    """``ecosweep run`` on a new campaign of this one study, and the dataset that it writes."""
    (folder / f"{name}.yaml").write_text(json.dumps({"studies": {"study": study}}))
    usage = measured(folder, "ecosweep", "run", f"{name}.yaml", *words)
    return usage, folder / "results" / name / "study.nc"


def bare_start_up(folder: Path) -> float:
    (folder / "Snakefile").write_text("rule all:\n    input: [],\n")
    bare = min(measured(folder, "snakemake", "--cores", "1") for _ in range(3)).seconds
    print(f"Snakemake's bare start-up: {bare:.1f} s\n")
    return bare
