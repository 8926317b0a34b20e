"""Starting Dask workers: their TLS keys, options and environment, and local worker processes.

Whoever holds a TLS key can run code as the user who started the cluster.
"""

import os
import stat
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from distributed import Security

from vtlnkit.errors import UserError, setting
from vtlnkit.executors.local import available_cores

CERTIFICATE, KEY = "certificate.pem", "key.pem"
LOOPBACK = "127.0.0.1"

_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def require_private(key: Path, remedy: str) -> None:
    if os.name == "posix" and key.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO):
        raise UserError(f"{key}: other users have access to this TLS key. {remedy}")


@contextmanager
def temporary_keys(folder: Path) -> Iterator[Any]:
    """A `Security` for one cluster, whose files are in `folder` for the workers to read."""
    security = Security.temporary()
    files = {folder / CERTIFICATE: security.tls_ca_file, folder / KEY: security.tls_worker_key}
    try:
        for path, content in files.items():
            path.touch(mode=0o600, exist_ok=False)
            require_private(
                path, f"Give {setting('out')} a folder on a file system that keeps permissions."
            )
            path.write_text(content, "ascii")
        yield security
    finally:
        for path in files:
            path.unlink(missing_ok=True)


@dataclass(frozen=True)
class WorkerJob:
    """A process or a batch job. Its workers are called `name`, or `name-0`, `name-1` and so on."""

    name: str
    scheduler: str
    folder: Path

    @property
    def log(self) -> Path:
        return self.folder / f"{self.name}.log"

    def options(self) -> list[str]:
        """The command-line options of `dask worker`."""
        certificate = str(self.folder / CERTIFICATE)
        return [
            *("--tls-ca-file", certificate, "--tls-cert", certificate),
            *("--tls-key", str(self.folder / KEY)),
            # A worker serves HTTP even without a dashboard, by default on every interface.
            *("--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"),
            # Dask counts mapped spectra as used memory, and would pause such a worker for good.
            *("--memory-limit", "0"),
            # A worker that starts after its run has died gives up in this many seconds.
            *("--death-timeout", "60"),
            *("--preload", f"{__package__}.remote"),
        ]


def worker_environment() -> dict[str, str]:
    return {
        **dict.fromkeys(_THREAD_COUNTS, "1"),
        # Workers import what this process would, such as a user's own normaliser, and no more.
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
        "PYTHONSAFEPATH": "1",
        "PYTHONUTF8": str(sys.flags.utf8_mode),
        "DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True",
        "DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "[]",
    }


class JobBackend(Protocol):
    """Starts and cancels worker jobs, as local processes or through a batch system."""

    host: str
    """The address for the scheduler to listen on."""
    job_count: int
    wait_seconds: float
    summary: str
    advice: str

    def start(self, job: WorkerJob) -> None: ...

    def has_ended(self, job: WorkerJob) -> bool:
        """Whether the job has exited. A job that was killed outright may be missed."""

    def cancel(self, jobs: list[WorkerJob]) -> None:
        """End the jobs, whether they are queued, running or finished."""


class LocalProcesses:
    """Workers as processes on this machine.

    Dask's `LocalCluster` workers are not used, because each imports and so runs the user's script.
    """

    host = LOOPBACK
    wait_seconds = 300.0

    def __init__(self, workers: int | None) -> None:
        self.advice = f"If memory is short, lower {setting('jobs')}."
        self.job_count = workers = workers or available_cores()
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
