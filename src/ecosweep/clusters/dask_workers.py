"""A Dask cluster whose workers are SLURM jobs, as many as there is work for."""

from __future__ import annotations

import logging
import shlex
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, cast

import dask
import distributed
from dask_jobqueue.slurm import SLURMCluster, SLURMJob

from ecosweep.clusters import slurm
from ecosweep.clusters.site import Site
from ecosweep.errors import WorkflowError
from snakemake_executor_plugin_dask import Executor
from snakemake_executor_plugin_dask.cluster import DASHBOARD, LOOPBACK, Cluster

_FALSE_STARTS = 3
_SHORTEST_PAUSE, _LONGEST_PAUSE = 2.0, 30.0


class DaskOnSlurmExecutor(Executor):
    site: Site

    def cluster(self) -> Cluster:
        return SlurmWorkers(self.site, self.workflow.nodes)


class SlurmWorkers(Cluster):
    """Each has one core. Paths are relative, since dask-jobqueue puts them in a script unquoted."""

    def __init__(self, site: Site, jobs: int) -> None:
        self._site, self._jobs, self._folder = site, jobs, Path.cwd()
        self._started = self._looked = time.monotonic()
        self._arrivals = _Arrivals()
        self._refusals: list[str] = []
        self._false_starts = 0
        self._cluster: Any = None

    def open(self, exits: ExitStack) -> distributed.Client:
        site, refusals = self._site, self._refusals

        class Job(SLURMJob):
            async def start(self) -> None:
                # Dask would only log a refusal, and the job then counts as one that never came.
                try:
                    await super().start()
                except RuntimeError as error:
                    refusals.append(str(error).rpartition("stderr:")[2].strip())
                    self.job_id, self.status = "", distributed.Status.running

        # Nodes often name their interfaces otherwise than the login node. Dask then chooses.
        name = shlex.quote(str(site.interface))
        listening = f"$([ -e /sys/class/net/{name} ] && echo --interface={name})"
        slurm.expect_jobs(self._folder)
        exits.callback(slurm.cancel_jobs, self._folder)
        self._cluster = SLURMCluster(
            job_cls=cast(Any, Job),
            job_name=slurm.job_name(self._folder),
            account=site.account,
            queue=site.partition,
            walltime=str(site.minutes),
            cores=1,
            processes=1,
            memory=f"{site.megabytes}MiB",
            job_mem=f"{site.megabytes}M",
            nanny=False,
            python=shlex.quote(sys.executable),
            job_extra_directives=[
                *dask.config.get("jobqueue.slurm.job-extra-directives"),
                f"--output={slurm.LOGS}/worker-%j.log",
                "--export=ALL",
            ],
            worker_extra_args=[listening, "--no-dashboard", f"--dashboard-address={LOOPBACK}:0"],
            scheduler_options={"interface": site.interface, "dashboard_address": DASHBOARD},
            # Anyone on the cluster can reach the scheduler, and it runs what it is sent.
            security=True,
            shared_temp_directory="work",
            silence_logs=logging.CRITICAL,
        )
        exits.enter_context(self._cluster)
        self._cluster.scheduler.add_plugin(self._arrivals)
        # Any task is worth a worker, so the target is far below a task's duration.
        self._cluster.adapt(minimum=0, maximum=self._jobs, target_duration="1ms", wait_count=10)
        return exits.enter_context(distributed.Client(self._cluster, set_as_default=False))

    def check(self) -> None:
        """Replace the workers that have left the queue. Dask misses those that never connected."""
        super().check()
        now = time.monotonic()
        pause = min(max((now - self._started) / 10, _SHORTEST_PAUSE), _LONGEST_PAUSE)
        if now < self._looked + pause:
            return
        self._looked = now
        workers = dict(self._cluster.workers)
        submitted = {name: job.job_id for name, job in workers.items() if job.job_id is not None}
        try:
            queued = slurm.queued(self._folder)
        except WorkflowError:
            return
        gone = {name: job for name, job in submitted.items() if job not in queued}
        gone = {name: job for name, job in gone.items() if name in self._cluster.worker_spec}
        unseen = [job for name, job in gone.items() if name not in self._arrivals.names]
        working = submitted.keys() & self._arrivals.names
        self._false_starts = 0 if working else self._false_starts + len(unseen)
        if unseen and self._false_starts >= _FALSE_STARTS:
            raise WorkflowError(self._why(unseen[-1]))
        if gone:
            self._cluster.sync(self._cluster.scale_down, list(gone))

    def _why(self, job: str) -> str:
        if not job:
            return f"SLURM refuses the jobs of Dask's workers: {self._refusals[-1]}"
        log, ending = self._folder / slurm.LOGS / f"worker-{job}.log", "There is no log."
        with suppress(OSError):
            lines = log.read_text(errors="replace").splitlines()[-5:]
            ending = "\n  ".join([f"The log {log} ends:", *lines])
        return (
            "Dask's workers end before they connect. The nodes must see this Python and the"
            f" results folder, and reach this host on {self._site.interface}. {ending}"
        )


class _Arrivals(distributed.SchedulerPlugin):
    def __init__(self) -> None:
        self.names: set[str] = set()

    def add_worker(self, scheduler: Any, worker: str) -> None:
        self.names.add(scheduler.workers[worker].name)
