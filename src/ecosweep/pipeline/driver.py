"""Start Snakemake on a campaign, in this process: whatever ends the command ends the run."""

from __future__ import annotations

import io
import sys
import tempfile
from collections.abc import Sequence
from contextlib import nullcontext, redirect_stderr
from pathlib import Path
from typing import Any

import ecosweep
from ecosweep.clusters.site import load_site
from ecosweep.errors import InputError
from ecosweep.pipeline.placement import Placement, available_cores
from ecosweep.pipeline.run import BAD_INPUT, LAUNCH, Launch, locate, make_folder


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
    *,
    site: Path | None = None,
    scheduler: str | None = None,
) -> int:
    """The exit status. Snakemake takes over the working directory and the signals."""
    campaign, folder = locate(path, results)
    site_file = load_site(site) if site else None
    from snakemake.cli import args_to_api

    root = workflow_root()
    words = ["--snakefile", str(root / "Snakefile")]
    if cores or executor == "local":
        words += ["--cores", str(cores or available_cores())]
    words += ["--workflow-profile", str(root / "workflow" / "profiles" / executor)]
    parser, settings = _parsed([*words, *arguments])
    if settings.config or settings.configfile or settings.directory:
        raise InputError("ecosweep sets Snakemake's config and directory. Use --results instead.")
    looking = settings.dryrun or settings.lint or settings.dag or settings.rulegraph
    terse = not (looking or settings.verbose or settings.printshellcmds)
    if isinstance(settings.dask_scheduler, str):
        scheduler = settings.dask_scheduler
    where = Placement.of(
        settings.executor or executor,
        settings.cores,
        settings.jobs,
        site_file,
        scheduler,
        Path.cwd(),
    )
    LAUNCH.set(Launch(campaign, folder, terse, where, Path.cwd()))
    with tempfile.TemporaryDirectory() if looking else nullcontext(str(folder)) as directory:
        if not looking:
            make_folder(folder)
        settings.directory = Path(directory)
        try:
            return 0 if args_to_api(settings, parser) else BAD_INPUT
        except SystemExit as exit:
            return exit.code if isinstance(exit.code, int) else 1


def _parsed(words: list[str]) -> tuple[Any, Any]:
    """Snakemake announces the profile, and buries an error under pages of usage."""
    from snakemake.cli import parse_args

    printed = io.StringIO()
    try:
        with redirect_stderr(printed):
            parser, settings = parse_args(words)
    except SystemExit as exit:
        if not exit.code:
            raise
        last = printed.getvalue().strip().rpartition("\n")[2]
        raise InputError(f"bad arguments for Snakemake: {last.rpartition('error: ')[2]}") from None
    except Exception as error:
        raise InputError(f"bad arguments for Snakemake: {error}") from None
    for line in printed.getvalue().splitlines():
        if not line.startswith("Using"):
            print(line, file=sys.stderr)
    return parser, settings
