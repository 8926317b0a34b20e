"""Workers as the jobs of a batch system.

dask-jobqueue writes the scripts and knows the commands. Its clusters are not used, because they
only log a refused job, and never learn that one has failed.
"""

import math
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import psutil  # type: ignore[import-untyped]
from dask.utils import parse_bytes
from distributed.utils import get_ip_interface

from vtlnkit.errors import UserError, setting
from vtlnkit.executors.external import is_loopback
from vtlnkit.executors.settings import ClusterSettings
from vtlnkit.executors.workers import WorkerJob, worker_environment

_COMMAND_SECONDS = 120
_ROUTES = Path("/proc/net/route")


class BatchSystem:
    def __init__(self, system: str, settings: ClusterSettings, workers: int | None) -> None:
        self._system, self._settings, self._job_class = system, settings, _job_class(system)
        self._ids: dict[WorkerJob, str] = {}
        for command in (self._job_class.submit_command, self._job_class.cancel_command):
            if not shutil.which(command):
                raise UserError(
                    f"{setting('executor', system)}: `{command}` is not on the PATH. Run this on a "
                    f"machine that can submit jobs, or use {setting('executor', 'local')}."
                )
        workers = workers or settings.workers
        self._cores = min(settings.cores, workers)
        is_parallel = any(line.startswith("-pe ") for line in settings.directives)
        if system == "sge" and self._cores > 1 and not is_parallel:
            raise UserError(
                f"{setting('cluster')}: Grid Engine gives a job several cores only in a parallel "
                f"environment. Name your site's, as in `directives: [-pe smp {settings.cores}]`."
            )
        if settings.resource_spec and system not in ("sge", "pbs"):
            raise UserError(
                f"{setting('cluster')}: `resource_spec` is for sge and pbs. For {system}, put your "
                "site's line in `directives`, and the one that it replaces in "
                "`job_directives_skip`."
            )
        self.host = _host_address(settings.interface)
        self.job_count = math.ceil(workers / self._cores)
        self.wait_seconds = 60 * settings.wait_minutes
        self.summary = (
            f"Submitting {self.job_count} {system} job{'s' * (self.job_count > 1)} "
            f"of {self._cores} worker{'s' * (self._cores > 1)}"
        )
        if is_loopback(self.host) and not settings.interface and (found := _network_address()):
            name, self.host = found
            self.summary += (
                f". This machine's name resolves to loopback, so they will look for it at "
                f"{self.host} ({name}). If the nodes share another network, set `interface`."
            )
        self.advice = (
            f"Check the {setting('cluster')} file: `wait_minutes` if the queue is busy, `memory` "
            "and `walltime` if jobs are killed, and `interface` if nodes cannot reach "
            f"{self.host}. The nodes must also share the experiment folder and this Python."
        )

    def script(self, job: WorkerJob) -> str:
        """Write the job's shell script. Paths are quoted here, since dask-jobqueue quotes none."""
        settings = self._settings
        prologue = [
            f"exec >>{shlex.quote(str(job.log))} 2>&1",
            f"trap {shlex.quote(shlex.join(['touch', str(_end_marker(job))]))} EXIT",
            f"cd {shlex.quote(str(Path.cwd()))}",
            *(f"export {key}={shlex.quote(value)}" for key, value in worker_environment().items()),
            *settings.setup,
        ]
        options = {
            "queue": settings.queue,
            "walltime": settings.walltime,
            "job_extra_directives": list(settings.directives),
            # None leaves it to Dask's own configuration, which a site may have set.
            "job_directives_skip": list(settings.job_directives_skip) or None,
        }
        return self._job_class(
            job.scheduler,
            name=job.name,
            job_name="vtlnkit",
            cores=self._cores,
            processes=self._cores,
            memory=settings.memory,
            interface=settings.interface,
            python=shlex.quote(sys.executable),
            job_script_prologue=prologue,
            worker_extra_args=[shlex.quote(option) for option in job.options()],
            **options | self._system_options(),
        ).job_script()

    def _system_options(self) -> dict[str, Any]:
        settings = self._settings
        if self._system == "slurm":
            return {"account": settings.account}
        if self._system == "lsf":
            hours, minutes, seconds = map(int, settings.walltime.split(":"))
            whole_minutes = 60 * hours + minutes + (seconds > 0)
            return {
                "project": settings.account,
                "walltime": "{}:{:02}".format(*divmod(whole_minutes, 60)),
                # Without a file for it, LSF sends each job's report by mail.
                "job_extra_directives": ["-o lsf-%J.out", *settings.directives],
            }
        # These two may ignore the script's first line, and run it in the user's login shell.
        in_bash = {"job_extra_directives": ["-S /bin/bash", *settings.directives]}
        if self._system == "pbs":
            return {"account": settings.account, "resource_spec": settings.resource_spec, **in_bash}
        per_core = math.ceil(parse_bytes(settings.memory) / self._cores / 2**20)
        resources = settings.resource_spec or f"mem_free={per_core}M"
        return {"project": settings.account, "resource_spec": resources, **in_bash}

    def start(self, job: WorkerJob) -> None:
        command, script = self._job_class.submit_command, job.log.with_suffix(".sh")
        script.write_bytes(os.fsencode(self.script(job)))
        try:
            # From the job's folder, so that the batch system leaves its own files there.
            done = _call([command], script.read_bytes(), job.folder)
        except subprocess.TimeoutExpired:
            raise UserError(
                f"`{command}` gave no answer in {_COMMAND_SECONDS} s. Try again when it responds."
            ) from None
        found = re.search(self._job_class.job_id_regexp, done.stdout.decode(errors="replace"))
        if done.returncode or not found:
            said = " ".join((done.stderr + done.stdout).decode(errors="replace").split())
            raise UserError(
                f"`{command}` refused the job ({said}). Set `queue`, `account`, `cores`, `memory` "
                f"and `walltime` for your site in a file, and give it with {setting('cluster')}. "
                "If the site forbids an option, name it in `job_directives_skip`."
            )
        self._ids[job] = found["job_id"]

    def has_ended(self, job: WorkerJob) -> bool:
        return _end_marker(job).exists()

    def cancel(self, jobs: list[WorkerJob]) -> None:
        if ids := [self._ids.pop(job) for job in jobs if job in self._ids]:
            # It fails for a job that has ended. One that it misses ends with its scheduler.
            with suppress(subprocess.TimeoutExpired):
                _call([self._job_class.cancel_command, *ids])


def _job_class(system: str) -> Any:
    """Load a system's job class, and undo the handler by which dask-jobqueue swallows Ctrl-C."""
    if "dask_jobqueue" not in sys.modules:
        if threading.current_thread() is not threading.main_thread():
            raise UserError("dask-jobqueue loads only on the main thread. Import it there first.")
        handler = signal.getsignal(signal.SIGINT)
        try:
            import_module("dask_jobqueue")
        finally:
            signal.signal(signal.SIGINT, handler)
    return getattr(import_module(f"dask_jobqueue.{system}"), f"{system.upper()}Job")


def _end_marker(job: WorkerJob) -> Path:
    return job.log.with_suffix(".ended")


def _call(
    command: list[str], given: bytes = b"", folder: Path | None = None
) -> subprocess.CompletedProcess[bytes]:
    # In its own session, Ctrl-C cannot end it between queueing a job and printing the job's id.
    return subprocess.run(
        command,
        input=given,
        cwd=folder,
        capture_output=True,
        timeout=_COMMAND_SECONDS,
        start_new_session=True,
    )


def _host_address(interface: str | None) -> str:
    try:
        if interface:
            return get_ip_interface(interface)
        return socket.gethostbyname(socket.gethostname())
    except (OSError, ValueError) as error:
        raise UserError(
            f"{setting('cluster')}: cannot find this machine's address ({error}). "
            "Set `interface` to the network that it shares with the nodes."
        ) from None


def _network_address() -> tuple[str, str] | None:
    """The name and IPv4 address of a network that is up: the default route's, if there is one."""
    status = psutil.net_if_stats()
    found = [
        (name, entry.address)
        for name, entries in psutil.net_if_addrs().items()
        for entry in entries
        if entry.family == socket.AF_INET and not is_loopback(entry.address)
        if name in status and status[name].isup
    ]
    default = set()
    with suppress(OSError):
        default = set(re.findall(r"^(\S+)\s+0{8}\s", _ROUTES.read_text(), re.MULTILINE))
    return min(found, key=lambda network: network[0] not in default, default=None)
