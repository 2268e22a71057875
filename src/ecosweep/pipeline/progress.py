"""The progress bar that a run shows on a terminal."""

from __future__ import annotations

import sys
import threading
from pathlib import Path

from ecosweep.pipeline.console import console_handlers
from ecosweep.pipeline.plan import Plan, drawing_record, shard_progress


class ProgressBar:
    """Follows the small files that jobs write, so it works wherever they run."""

    def __init__(self, plan: Plan, folder: Path) -> None:
        self._plan, self._folder = plan, folder
        redrawn = [study for study in plan.studies.values() if study.draw]
        self._records = [drawing_record(folder / study.file) for study in redrawn]
        self._finished: dict[str, int] = {}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def __enter__(self) -> None:
        if sys.stderr.isatty() and self._records:
            self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def _points_done(self) -> int:
        for shard in self._plan.shards:
            if self._finished.get(shard.name) != shard.points:
                self._finished[shard.name] = shard_progress(self._folder, shard)["points"]
        return sum(self._finished.values())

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
            handlers = [handler for handler in console_handlers() if handler.stream is terminal]
            for handler in handlers:
                handler.stream = sys.stderr
            points = bar.add_task("points", total=total, visible=total > 0)
            figures = bar.add_task("figures", total=len(self._records))
            stopping = False
            while not stopping:
                stopping = self._stopping.wait(0.25)
                bar.update(points, completed=self._points_done())
                bar.update(figures, completed=sum(record.exists() for record in self._records))
            for handler in handlers:
                handler.stream = terminal
