"""Workers as processes on this machine.

They are not Dask's own kind, which import the user's script again and so run it in each worker.
"""

import os
import subprocess
import sys

from vtlnkit.executors.launcher import LOOPBACK, WorkerJob, worker_environment


class LocalProcesses:
    host = LOOPBACK
    wait_seconds = 300.0
    advice = "If memory is short, lower --jobs."

    def __init__(self, workers: int) -> None:
        self.job_count = workers
        self.summary = f"Starting {workers} Dask worker{'s' * (workers > 1)} on this machine"
        self._processes: dict[WorkerJob, subprocess.Popen[bytes]] = {}

    def start(self, job: WorkerJob) -> None:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", job.scheduler]
        command += ["--name", job.name, "--host", LOOPBACK, "--nthreads", "1", "--no-nanny"]
        with job.log.open("wb") as log:
            self._processes[job] = subprocess.Popen(
                [*command, "--local-directory", str(job.folder), *job.options()],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | worker_environment(),
                # Ctrl-C is for the run, which would otherwise replace the workers that it ended.
                start_new_session=True,
            )

    def has_ended(self, job: WorkerJob) -> bool:
        return self._processes[job].poll() is not None

    def cancel(self, jobs: list[WorkerJob]) -> None:
        # Every file is written whole or not at all, so there is nothing to wind up.
        for process in filter(None, (self._processes.pop(job, None) for job in jobs)):
            process.kill()
            process.wait()
