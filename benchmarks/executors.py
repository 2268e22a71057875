"""What a job costs apart from its points: in the driver, in its own start, and in the store.

    python benchmarks/executors.py [--jobs N] [ARGUMENTS OF ecosweep run]

Without arguments it compares the local and Dask executors. With `--executor slurm` it submits its
empty jobs to the real queue. All figures are CPU time.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ecosweep.campaign.load import load_campaign
from ecosweep.pipeline.planner import make_plan
from ecosweep.pipeline.shards import Lengths
from ecosweep.pipeline.solving import solved_here
from ecosweep.store.points import Store

FEW, AT_ONCE, FILES = 10, 100, 2000
# The real workflow, but with a given number of shards, and jobs that only touch their files.
DRIVER = """
import sys, time
from ecosweep.cli.main import main
from ecosweep.pipeline import planner, run

planner.shard_count = lambda *_: int(sys.argv[1])
planner.tapered = lambda shards, *_: shards
run.job_command = lambda *_, **__: '''sh -c 'shift; touch "$@"' '''
status = main(["run", *sys.argv[2:]])
print(time.process_time())
sys.exit(status)
"""


def campaign_in(home: Path) -> Path:
    model = {"type": "integrodifference", "growth": "beverton_holt(R=R)"}
    study = {
        "analysis": "invasion_speed",
        "model": model | {"kernel": "laplace(alpha=1)"},
        "parameters": {"R": {"from": 2, "to": 3, "points": 10_000}},
    }
    (home / "trial.yaml").write_text(json.dumps({"studies": {"speed": study}}))
    return home / "trial.yaml"


def driver_seconds(campaign: Path, jobs: int, words: list[str]) -> float:
    """Dask's scheduler runs in the driver's process, and so is counted."""
    with tempfile.TemporaryDirectory(dir=campaign.parent) as results:
        command = [sys.executable, "-c", DRIVER, str(jobs), str(campaign), "--results", results]
        command += ["--cores", str(AT_ONCE), *words]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return float(done.stdout.split()[-1])


def start_seconds(campaign: Path) -> float:
    """A real job of one point."""
    folder = campaign.parent / "start"
    plan = make_plan(load_campaign(campaign), folder, 10_000, folder, Lengths(1e-9, 1e9))
    files = [plan.studies["speed"].file, plan.shards[0].file, plan.shards[0].receipt]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-m", "ecosweep.pipeline.job", "compute", *files]
    subprocess.run(command, cwd=folder, check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def file_seconds(campaign: Path) -> float:
    """What each small file of the store adds to a plan."""
    loaded, folder = load_campaign(campaign), campaign.parent / "files"
    (study,) = loaded.studies
    (recipe,) = study.recipes
    batch = next(solved_here(recipe, study.points(recipe)[:10]))
    seconds = []
    for files in (1, FILES):
        for _ in range(files):
            Store(folder / "store").add(recipe, batch, "benchmark")
        started = time.process_time()
        make_plan(loaded, folder, 1, None)
        seconds.append(time.process_time() - started)
    return (seconds[1] - seconds[0]) / FILES


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--jobs", type=int, default=2000)
    arguments, words = parser.parse_known_args()
    # Here, because the nodes of a cluster do not see the login node's /tmp.
    with tempfile.TemporaryDirectory(dir=Path.cwd()) as home:
        campaign = campaign_in(Path(home))
        for way in [words] if words else [["--executor", "local"], ["--executor", "dask"]]:
            few, many = (driver_seconds(campaign, jobs, way) for jobs in (FEW, arguments.jobs))
            each = (many - few) / (arguments.jobs - FEW)
            print(f"{' '.join(way)}: the driver takes {few:.1f} s, and {1e3 * each:.0f} ms a job")
        print(f"a job takes {start_seconds(campaign):.2f} s to start")
        print(f"a plan takes {1e3 * file_seconds(campaign):.2f} ms for each file of the store")


if __name__ == "__main__":
    main()
