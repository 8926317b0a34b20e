"""What the ways of starting workers have in common."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from vtlnkit.executors.keys import CERTIFICATE, KEY

LOOPBACK = "127.0.0.1"

_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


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
        """For `dask worker`."""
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
            *("--preload", f"{__package__}.preload"),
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


class Launcher(Protocol):
    host: str
    """The address for the scheduler to listen on."""
    job_count: int
    wait_seconds: float
    summary: str
    advice: str

    def start(self, job: WorkerJob) -> None: ...

    def has_ended(self, job: WorkerJob) -> bool:
        """May miss a job that was killed outright."""

    def cancel(self, jobs: list[WorkerJob]) -> None:
        """Whether they wait, run or have ended."""
