"""Keeping up a number of worker jobs: starting them, replacing lost ones and cancelling all."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from distributed import SchedulerPlugin

from vtlnkit.executors.launcher import Launcher, WorkerJob
from vtlnkit.executors.remote import WorkersFailed
from vtlnkit.progress import Progress

# Within a batch job, Dask restarts a dead worker by itself. That gets this long.
_RESTART_SECONDS = 60
# Of each job, with no result in between: work that outlasts the wall time must not queue for ever.
_MOST_REPLACEMENTS = 5


class Attendance(SchedulerPlugin):  # type: ignore[misc]
    """Which jobs' workers the scheduler has. Written on its thread, and read on others."""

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
        self, launcher: Launcher, client: Any, scheduler: Any, folder: Path, progress: Progress
    ) -> None:
        self.client, self.wait_seconds = client, launcher.wait_seconds
        self._launcher, self._folder, self._progress = launcher, folder, progress
        self._attendance = Attendance()
        scheduler.add_plugin(self._attendance)
        self._unused = (WorkerJob(f"job{n}", scheduler.address, folder) for n in count(1))
        self._jobs: list[WorkerJob] = []
        self._results = self._replaced = 0
        # Signals interrupt only the main thread. On this one, a job that was submitted is always
        # noted, and cancelling carries on through a second Ctrl-C.
        self._uninterrupted = ThreadPoolExecutor(1)

    @contextmanager
    def running(self) -> Iterator["WorkerPool"]:
        try:
            self._progress.note(self._launcher.summary)
            for _ in range(self._launcher.job_count):
                self._add_job()
            yield self
        finally:
            self._uninterrupted.submit(self._launcher.cancel, self._jobs).result()
            self._uninterrupted.shutdown()

    def count_workers(self, results: int) -> int:
        if results != self._results:
            self._results, self._replaced = results, 0
        for job in [job for job in self._jobs if self._is_over(job)]:
            self._uninterrupted.submit(self._launcher.cancel, [job]).result()
            self._jobs.remove(job)
            if job.name in self._attendance.last_seen:
                self._replace(job)
                continue
            # Another would most likely fail in the same way.
            failure = f"{job.log}: this job ended before any worker started{_last_words(job)}."
            if not self._jobs:
                raise WorkersFailed(f"{failure} {self.advice()}")
            self._progress.warn(failure)
        return len(self._attendance.present)

    def advice(self) -> str:
        return f"{self._launcher.advice} The workers' logs are in {self._folder}."

    def _add_job(self) -> None:
        self._jobs.append(next(self._unused))
        self._uninterrupted.submit(self._launcher.start, self._jobs[-1]).result()

    def _is_over(self, job: WorkerJob) -> bool:
        if job.name in self._attendance.present.values():
            return False
        now = time.monotonic()
        absence = now - self._attendance.last_seen.get(job.name, now)
        return absence > _RESTART_SECONDS or self._launcher.has_ended(job)

    def _replace(self, job: WorkerJob) -> None:
        self._replaced += 1
        if self._replaced > _MOST_REPLACEMENTS * self._launcher.job_count:
            raise WorkersFailed(f"Workers keep ending before they finish any work. {self.advice()}")
        self._progress.note(f"Lost the workers of {job.name}, so starting others")
        self._add_job()


def _last_words(job: WorkerJob) -> str:
    try:
        lines = job.log.read_text("utf-8", errors="replace").strip().splitlines()
    except OSError:
        return ""
    # Dask logs its shutdown after the cause.
    causes = [line for line in lines if " - INFO - " not in line] or lines
    return f" ({causes[-1].strip():.300})" if causes else ""
