"""A Dask cluster that vtlnkit manages: it starts the jobs, replaces lost ones and cancels all.

The scheduler runs inside this process, so that neither it nor its workers outlive the run.
"""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import dask
from distributed import Client, LocalCluster, SchedulerPlugin

from vtlnkit.errors import UserError, setting
from vtlnkit.executors.remote import WorkersFailed
from vtlnkit.executors.workers import LOOPBACK, JobBackend, WorkerJob, temporary_keys
from vtlnkit.progress import Progress

# Within a batch job, Dask restarts a dead worker by itself. That gets this long.
_RESTART_SECONDS = 60
# Of each job, with no result in between: work that outlasts the wall time must not queue for ever.
_MOST_REPLACEMENTS = 5


@contextmanager
def managed_cluster(
    backend: JobBackend, dashboard: int | None, progress: Progress, folder: Path
) -> Iterator["WorkerPool"]:
    # The scheduler always opens an HTTP port. Without routes, that serves nothing.
    no_pages = {} if dashboard else {"distributed.scheduler.http.routes": ()}
    with ExitStack() as exits:
        # On loopback too, which every user of a shared machine can reach.
        security = exits.enter_context(temporary_keys(folder))
        try:
            with dask.config.set(no_pages):
                cluster = LocalCluster(
                    n_workers=0,
                    host=backend.host,
                    protocol="tls://",
                    security=security,
                    dashboard_address=f"{LOOPBACK}:{dashboard or 0}",
                    scheduler_kwargs={"dashboard": bool(dashboard)},
                    silence_logs=logging.CRITICAL,
                )
        except RuntimeError as error:
            raise UserError(
                f"Cannot start a Dask scheduler on {backend.host} ({error}). "
                f"Check the machine's network, or use {setting('executor', 'local')}."
            ) from error
        exits.enter_context(cluster)
        # Not as a context manager, which would make it the default for the user's own Dask work.
        client = Client(cluster, set_as_default=False)
        exits.callback(client.close)
        if dashboard:
            port = cluster.scheduler.http_server.port
            progress.note(f"Dashboard: http://{LOOPBACK}:{port}/status")
        with WorkerPool(backend, client, cluster.scheduler, folder, progress).running() as pool:
            yield pool


class WorkerTracker(SchedulerPlugin):  # type: ignore[misc]
    """Tracks which jobs have workers. The scheduler's thread writes it, and others read it."""

    def __init__(self) -> None:
        self.present: dict[str, str] = {}
        """The job of each worker's address."""
        self.last_seen: dict[str, float] = {}

    def add_worker(self, scheduler: Any, worker: str) -> None:
        job = str(scheduler.workers[worker].name).partition("-")[0]
        self.present = self.present | {worker: job}
        self.last_seen[job] = time.monotonic()

    def remove_worker(self, scheduler: Any, worker: str, **_: Any) -> None:
        if worker in self.present:
            self.last_seen[self.present[worker]] = time.monotonic()
            self.present = {other: job for other, job in self.present.items() if other != worker}


class WorkerPool:
    def __init__(
        self, backend: JobBackend, client: Any, scheduler: Any, folder: Path, progress: Progress
    ) -> None:
        self.client, self.wait_seconds = client, backend.wait_seconds
        self._backend, self._folder, self._progress = backend, folder, progress
        self._tracker = WorkerTracker()
        scheduler.add_plugin(self._tracker)
        self._unused = (WorkerJob(f"job{n}", scheduler.address, folder) for n in count(1))
        self._jobs: list[WorkerJob] = []
        self._results = self._replaced = 0
        # Signals interrupt only the main thread. On this one, a job that was submitted is always
        # noted, and cancelling carries on through a second Ctrl-C.
        self._uninterrupted = ThreadPoolExecutor(1)

    @contextmanager
    def running(self) -> Iterator["WorkerPool"]:
        try:
            self._progress.note(self._backend.summary)
            for _ in range(self._backend.job_count):
                self._add_job()
            yield self
        finally:
            self._uninterrupted.submit(self._backend.cancel, self._jobs).result()
            self._uninterrupted.shutdown()

    def count_workers(self, results: int) -> int:
        if results != self._results:
            self._results, self._replaced = results, 0
        for job in [job for job in self._jobs if self._is_over(job)]:
            self._uninterrupted.submit(self._backend.cancel, [job]).result()
            self._jobs.remove(job)
            if job.name in self._tracker.last_seen:
                self._replace(job)
                continue
            # Another would most likely fail in the same way.
            failure = f"{job.log}: this job ended before any worker started{_last_log_line(job)}."
            if not self._jobs:
                raise WorkersFailed(f"{failure} {self.advice()}")
            self._progress.warn(failure)
        return len(self._tracker.present)

    def advice(self) -> str:
        return f"{self._backend.advice} The workers' logs are in {self._folder}."

    def _add_job(self) -> None:
        self._jobs.append(next(self._unused))
        self._uninterrupted.submit(self._backend.start, self._jobs[-1]).result()

    def _is_over(self, job: WorkerJob) -> bool:
        if job.name in self._tracker.present.values():
            return False
        now = time.monotonic()
        absence = now - self._tracker.last_seen.get(job.name, now)
        return absence > _RESTART_SECONDS or self._backend.has_ended(job)

    def _replace(self, job: WorkerJob) -> None:
        self._replaced += 1
        if self._replaced > _MOST_REPLACEMENTS * self._backend.job_count:
            raise WorkersFailed(f"Workers keep ending before they finish any work. {self.advice()}")
        self._progress.note(f"Lost the workers of {job.name}, so starting others")
        self._add_job()


def _last_log_line(job: WorkerJob) -> str:
    try:
        lines = job.log.read_text("utf-8", errors="replace").strip().splitlines()
    except OSError:
        return ""
    # Dask logs its shutdown after the cause.
    causes = [line for line in lines if " - INFO - " not in line] or lines
    return f" ({causes[-1].strip():.300})" if causes else ""
