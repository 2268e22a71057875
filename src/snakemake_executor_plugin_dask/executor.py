"""Submit each job as one Dask task, and follow the tasks."""

from __future__ import annotations

import asyncio
import operator
import secrets
import sys
from collections.abc import AsyncIterator
from contextlib import ExitStack
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo
from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor

import ecosweep
from ecosweep.clusters.remote_jobs import RemoteJobs

if TYPE_CHECKING:
    from snakemake_executor_plugin_dask.cluster import Cluster

_LOOK_EVERY = 0.1
"""Seconds. The scheduler pushes the states of tasks, so a look costs it nothing."""


class Executor(RemoteJobs, RemoteExecutor):
    _cluster: Cluster | None = None

    def __post_init__(self) -> None:
        self._exits = ExitStack()
        self._futures: dict[str, Any] = {}

    def cluster(self) -> Cluster:
        """Where jobs go. It is opened for the first job, so a run with none starts nothing."""
        from dask.system import CPU_COUNT

        from snakemake_executor_plugin_dask.cluster import AttachedCluster, LocalCluster

        if scheduler := self.workflow.executor_settings.scheduler:
            return AttachedCluster(scheduler, Path(self.tmpdir))
        wanted = self.workflow.resource_settings
        return LocalCluster(wanted.cores or min(wanted.nodes, CPU_COUNT))

    def run_job(self, job: Any) -> None:
        from dask.task_spec import Task

        if self._cluster is None:
            self._cluster = self._exits.enter_context(self.cluster())
            print(f"Dask dashboard: {self._cluster.client.dashboard_link}", file=sys.stderr)
        memory = job.resources.get("mem_mb")
        order = {
            "command": self.format_job_exec(job),
            "python": sys.executable,
            "version": ecosweep.__version__,
            "folder": str(Path.cwd()),
            "token": str(Path(self.tmpdir).absolute()),
            "threads": job.threads,
            "memory": memory * 2**20 if isinstance(memory, int) else 0,
        }
        # The worker looks the function up by name, so the scheduler needs nothing of ours.
        function = Task(None, resolve_name, f"{__package__}.task:run_order")
        key = f"{job.name}-{secrets.token_hex(8)}"
        self._futures[key] = self._cluster.client.submit(operator.call, function, order, key=key)
        self.report_job_submission(SubmittedJobInfo(job, external_jobid=key))

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        if not active_jobs or self._cluster is None:
            return
        try:
            self._cluster.check()
            for info in active_jobs:
                if self._futures[info.external_jobid].done():
                    self._report(info, self._futures.pop(info.external_jobid))
                else:
                    yield info
        except ecosweep.WorkflowError as error:
            self.workflow.scheduler.executor_error_callback(WorkflowError(str(error)))

    def _report(self, info: Any, future: Any) -> None:
        from distributed import KilledWorker

        from snakemake_executor_plugin_dask.fitness import lacking

        try:
            status, printed = future.result()
        except KilledWorker:
            return self.report_job_error(info, "Dask lost one worker after another to this job.")
        except ImportError as error:
            raise ecosweep.WorkflowError(lacking("a Dask worker", error)) from None
        except ecosweep.WorkflowError:
            raise
        except (Exception, asyncio.CancelledError) as error:
            raise ecosweep.WorkflowError(f"Dask gave up a job: {error}") from None
        if status:
            return self.report_job_error(info, f"A job ended with status {status}. {printed}")
        if printed:
            self.logger.info(printed)
        self.report_job_success(info)

    async def sleep(self) -> None:
        await asyncio.sleep(_LOOK_EVERY)

    def cancel_jobs(self, active_jobs: list[Any]) -> None:
        """Left to ``shutdown``, which follows: the scheduler drops the tasks of a closed client."""

    def shutdown(self) -> None:
        with self._exits:
            super().shutdown()
