"""What is asked of SLURM outside Snakemake: whether it takes our jobs, and which it still has."""

from __future__ import annotations

import hashlib
import math
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

from ecosweep.clusters.site import Site, clock_minutes
from ecosweep.errors import InputError, WorkflowError, suggestion

LOGS = Path("logs", "slurm")
_USED = Path("work", "slurm")
"""Exists while SLURM may hold jobs of this results folder."""
_PATIENCE = 60.0
_KEYS = ("account", "time", "memory", "partition")


def job_name(folder: Path) -> str:
    """The same in every run on this folder, so that a run can find what the last one left."""
    return f"ecosweep-{hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:12]}"


def check_site(site: Site, folder: Path) -> None:
    """Have SLURM judge our largest job, which it might else refuse late, or hold for ever."""
    if not shutil.which("sbatch"):
        raise InputError("there is no sbatch here. Run this on a login node of a SLURM cluster.")
    if sign := re.search(r"[%\\]", str(folder)):
        raise InputError(
            f'SLURM reads the {sign[0]} in "{folder}" as a pattern, and could not write its logs.'
            " Choose another place for results."
        )
    try:
        table = _ask("sinfo", "--noheader", "--exact", "--all", "--format=%P %l %m")
    except WorkflowError as error:
        raise InputError(f"cannot reach SLURM: {error}") from None
    _check_partition(site, [line.split() for line in table.splitlines()])
    words = ["--test-only", "--ntasks=1", f"--time={site.minutes}", f"--mem={site.megabytes}"]
    words += [f"--account={site.account}"] if site.account else []
    words += [f"--partition={site.partition}"] if site.partition else []
    try:
        _ask("sbatch", *words, "--wrap=true")
    except WorkflowError as error:
        said = str(error).lower()
        # Nodes that are down, or the jobs of the last run, are in the way only for now.
        if not re.search(r"not available|maxsubmit", said):
            job = f"a job of {site.minutes} min and {site.megabytes} MB"
            keys = [key for key in _KEYS if key in said][:1]
            raise site.error(f"SLURM refuses {job}: {error}.", *keys) from None


def _check_partition(site: Site, rows: list[list[str]]) -> None:
    """Each row is a partition, with * if it is the default, its time limit, and a node's memory."""
    known = {row[0].rstrip("*") for row in rows}
    default = [row[0].rstrip("*") for row in rows if row[0].endswith("*")][:1]
    names = site.partition.split(",") if site.partition else default
    for name in set(names) - known:
        raise site.error(f'there is no partition "{name}". {suggestion(name, known)}', "partition")
    if not (ours := [row for row in rows if row[0].rstrip("*") in names and len(row) == 3]):
        return
    place = f'the partition "{",".join(names)}"'
    # sinfo leaves out the hours when there are none, and writes "infinite" for no limit.
    minutes = max(
        clock_minutes(row[1]) or clock_minutes(f"0:{row[1]:0>5}") or math.inf for row in ours
    )
    if site.minutes > minutes:
        raise site.error(
            f"{place} allows {minutes} min, not {site.minutes}. Lower the time.", "time"
        )
    megabytes = max(int(row[2].rstrip("+")) for row in ours)
    if site.megabytes > megabytes > 0:
        cause = f"the nodes of {place} have {megabytes} MB, not {site.megabytes}."
        raise site.error(f"{cause} Lower the memory.", "memory")


def has_accounting() -> bool:
    return bool(
        re.search(r"AccountingStorageType\s*=.*slurmdbd", _ask("scontrol", "show", "config"))
    )


def queued(folder: Path) -> set[str]:
    """The numbers of the folder's jobs that wait or run."""
    return set(_ask("squeue", "--noheader", "--all", "--format=%i", *_ours(folder)).split())


def expect_jobs(folder: Path) -> None:
    (folder / LOGS).mkdir(parents=True, exist_ok=True)
    (folder / _USED).touch()


def cancel_jobs(folder: Path) -> int:
    """Cancel the folder's jobs, wait while they save their points, and say how many there were."""
    if not (folder / _USED).exists() or not shutil.which("scancel"):
        return 0
    found: set[str] = set()
    deadline, pause = time.monotonic() + _PATIENCE, 0.25
    try:
        while (jobs := queued(folder)) and time.monotonic() < deadline:
            if jobs - found:
                _ask("scancel", "--quiet", *_ours(folder))
            found |= jobs
            time.sleep(pause := 1.5 * pause)
    except WorkflowError as error:
        # No harm follows: a job stops by itself once its shard is withdrawn.
        print(f"Could not cancel the SLURM jobs named {job_name(folder)}: {error}", file=sys.stderr)
        return 0
    (folder / _USED).unlink(missing_ok=True)
    return len(found)


def _ours(folder: Path) -> list[str]:
    return [f"--name={job_name(folder)}", f"--user={os.getuid()}"]


def _ask(*command: str) -> str:
    # The user's defaults for these commands could hide jobs or partitions from us.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("SQUEUE_", "SCANCEL_", "SINFO_"))
    }
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            env=environment,
            timeout=_PATIENCE,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise WorkflowError(f"no answer to {command[0]} in {_PATIENCE:.0f} s") from None
    if done.returncode:
        lines = [re.sub(r"^\w+: (error: )?", "", line) for line in done.stderr.splitlines()]
        raise WorkflowError("; ".join(filter(None, lines)).rstrip("."))
    return done.stdout
