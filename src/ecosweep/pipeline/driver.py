"""Start Snakemake on a campaign."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import ecosweep
from ecosweep.campaign.load import Campaign, load_campaign
from ecosweep.pipeline.run import results_folder

EXECUTORS = ("local",)


def workflow_root() -> Path:
    """The folder of the Snakefile: inside an installed wheel, or the top of a checkout."""
    package = Path(ecosweep.__file__).parent
    return package / "bundled" if (package / "bundled").is_dir() else package.parents[1]


def run_campaign(
    path: Path,
    results: Path,
    executor: str = "local",
    cores: int | None = None,
    arguments: Sequence[str] = (),
) -> tuple[Campaign, Path, int]:
    """The campaign, its results folder and the exit status."""
    campaign = load_campaign(path)
    folder = results_folder(results, campaign.name)
    root = workflow_root()
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with tempfile.TemporaryDirectory() as scratch:
        # A file, because --config would read a path such as "1e3" or "[old]" as data.
        config = Path(scratch, "config.json")
        settings = {"campaign": str(path.absolute()), "results": str(folder.parent)}
        config.write_text(json.dumps(settings), encoding="utf-8")
        command = [sys.executable, "-P", "-m", "snakemake", "--configfile", str(config)]
        if not {"-n", "--dry-run", "--dryrun", "--verbose", "-p"} & set(arguments):
            command += ["--quiet", "all"]
        command += ["--snakefile", str(root / "Snakefile"), "--directory", str(folder)]
        command += ["--workflow-profile", str(root / "workflow" / "profiles" / executor)]
        command += ["--cores", str(cores or available or 1), *arguments]
        with subprocess.Popen(command) as process:
            try:
                return campaign, folder, process.wait()
            except KeyboardInterrupt:
                # Snakemake got the same Ctrl-C, and needs a moment to end its jobs.
                process.wait()
                raise
