"""What the user sees of a run: the plan, a progress bar on a terminal, and the outcome."""

from __future__ import annotations

import json
import logging
import sys
import threading
from pathlib import Path
from typing import Any

from ecosweep.analyses.contract import STATUSES
from ecosweep.pipeline.plan import Plan


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def describe_plan(plan: Plan) -> str:
    lines = []
    for name, study in plan.studies.items():
        lines.append(f"{name}: {counted(study.points, 'point')}, {study.missing:,} to compute")
        lines += [
            f"  {data['file']}: {counted(data['used'], 'value')} in column {data['column']},"
            f" {counted(data['skipped'], 'blank or NA row')} skipped"
            for data in study.data
        ]
    return "\n".join(lines)


def describe_outcome(summary: dict[str, Any], folder: Path) -> str:
    lines = [
        f"Computed {counted(summary['computed'], 'point')} and reused {summary['reused']:,}"
        f" in {summary['seconds']:.1f} s. Results are in {folder}"
    ]
    for name, study in summary["studies"].items():
        if flagged := [f"{study[status]:,} {status}" for status in STATUSES[1:] if study[status]]:
            lines.append(f'{name}: {", ".join(flagged)}. See "reason" in {name}.csv')
    return "\n".join(lines)


class ProgressBar:
    """Follows the small files that jobs write, so it works wherever they run."""

    def __init__(self, plan: Plan, folder: Path) -> None:
        self._plan, self._folder = plan, folder
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def start(self) -> None:
        if sys.stderr.isatty():
            self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def _points_done(self, receipt: str) -> int:
        for path in (self._folder / receipt, (self._folder / receipt).with_suffix(".progress")):
            try:
                return int(json.loads(path.read_bytes())["points"])
            except (OSError, ValueError):
                continue
        return 0

    def _figures_done(self) -> int:
        done = 0
        for name, study in self._plan.studies.items():
            try:
                drawn = (self._folder / "figures" / f"{name}.pdf").stat().st_mtime
                done += drawn >= (self._folder / study.file).stat().st_mtime
            except OSError:
                continue
        return done

    def _show(self) -> None:
        from rich import progress
        from rich.console import Console

        terminal = sys.stderr
        columns = (
            progress.TextColumn("{task.description}"),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
        )
        total = sum(study.missing for study in self._plan.studies.values())
        with progress.Progress(*columns, console=Console(file=terminal)) as bar:
            # Snakemake's own lines must pass above the bar, not through it.
            handlers = [
                handler
                for handler in _log_handlers()
                if isinstance(handler, logging.StreamHandler) and handler.stream is terminal
            ]
            for handler in handlers:
                handler.stream = sys.stderr
            points = bar.add_task("points", total=total, visible=total > 0)
            figures = bar.add_task("figures", total=len(self._plan.studies))
            stopping = False
            while not stopping:
                stopping = self._stopping.wait(0.25)
                bar.update(points, completed=sum(map(self._points_done, self._plan.receipts)))
                bar.update(figures, completed=self._figures_done())
            for handler in handlers:
                handler.stream = terminal


def _log_handlers() -> list[logging.Handler]:
    from snakemake.logging import logger

    return list(logger.handlers)
