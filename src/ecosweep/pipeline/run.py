"""One run of a campaign, as the Snakefile sees it."""

from __future__ import annotations

import json
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import ecosweep
from ecosweep.campaign.load import load_campaign
from ecosweep.errors import InputError, suggestion
from ecosweep.pipeline.plan import current_plan, make_plan
from ecosweep.pipeline.progress import ProgressBar, describe_outcome, describe_plan

_SETTINGS = ("campaign", "results")


class Run:
    """Plans the campaign that Snakemake's ``config`` names. Bad input ends the process with 2."""

    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        self.job_command = _job_command(workflow)
        if workflow.remote_exec:
            self.folder = Path.cwd()
            self.plan = current_plan(self.folder)
            return
        try:
            for key in config.keys() - _SETTINGS:
                raise InputError(f'unknown config key "{key}". {suggestion(key, _SETTINGS)}')
            campaign = load_campaign(Path(str(config["campaign"])))
            self.folder = results_folder(Path(str(config["results"])), campaign.name)
        except InputError as error:
            print(error, file=sys.stderr)
            sys.exit(2)
        self.plan = make_plan(campaign, self.folder, workflow.resource_settings.cores or 1)
        self._bar = ProgressBar(self.plan, self.folder)

    def start(self) -> None:
        self.plan.adopt(self.folder)
        print(describe_plan(self.plan), file=sys.stderr)
        self._bar.start()

    def finish(self) -> None:
        """Failed points make the exit status 1, once everything else has been written."""
        self._bar.stop()
        path = self.folder / "run.json"
        if path.exists() and path.stat().st_mtime >= (self.folder / self.plan.file).stat().st_mtime:
            summary = json.loads(path.read_bytes())
            print(describe_outcome(summary, self.folder), file=sys.stderr)
            if summary["failed"]:
                sys.exit(1)

    def fail(self) -> None:
        self._bar.stop()
        print(f"The run stopped early. The logs are in {self.folder / 'logs'}", file=sys.stderr)


def results_folder(results: Path, campaign: str) -> Path:
    folder = results.resolve() / campaign
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f'cannot make the results folder "{folder}": {error.strerror}'
        raise InputError(f"{cause}. Choose another place for results.") from None
    return folder


def _job_command(workflow: Any) -> str:
    """Jobs use this interpreter, or that of their conda environment with this copy of ecosweep."""
    python = shlex.quote(sys.executable)
    if any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method):
        python = f"PYTHONPATH={shlex.quote(str(Path(ecosweep.__file__).parents[1]))} python"
    return f"{python} -P -m ecosweep.pipeline.job"
