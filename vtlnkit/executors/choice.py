"""Opening an executor by its name and options."""

from contextlib import AbstractContextManager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

from vtlnkit.errors import UserError, setting
from vtlnkit.executors.local import Executor, local_executor
from vtlnkit.progress import Progress

if TYPE_CHECKING:
    from vtlnkit.executors.settings import ClusterSettings

ExecutorName = Literal["local", "dask", "slurm", "sge", "pbs", "lsf"]
EXECUTORS: tuple[ExecutorName, ...] = get_args(ExecutorName)

_EXTRA = ("distributed", "dask_jobqueue", "cryptography")


def open_executor(
    name: ExecutorName = "local",
    *,
    folder: Path,
    jobs: int | None = None,
    cluster: "ClusterSettings | None" = None,
    scheduler: str | None = None,
    dashboard: int | None = None,
    progress: Progress | None = None,
) -> AbstractContextManager[Executor]:
    """The executor for a `with` block. The options are those of `vtlnkit run`.

    `folder` is the experiment folder. A batch system needs `cluster`, from `read_cluster_file`.
    The options are checked at once. No worker starts until there is work, or outlives the block.
    """
    _check_options(name, jobs, scheduler, dashboard)
    if name == "local":
        return local_executor(jobs)
    if missing := [package for package in _EXTRA if not find_spec(package)]:
        raise UserError(
            f"{setting('executor', name)} needs the extra `cluster`, and {', '.join(missing)} "
            "cannot be found. Install it with: pip install 'vtlnkit[cluster]'"
        )
    if dashboard and not find_spec("bokeh"):
        raise UserError(f"{setting('dashboard')} needs Bokeh. Install it with: pip install bokeh")

    from vtlnkit.executors.batch import BatchSystem
    from vtlnkit.executors.external import ExternalScheduler
    from vtlnkit.executors.managed import managed_cluster
    from vtlnkit.executors.remote import dask_executor
    from vtlnkit.executors.workers import LocalProcesses

    folder, progress = folder.absolute(), progress or Progress()
    if scheduler is not None:
        return dask_executor(ExternalScheduler(scheduler).connect, folder, progress)
    assert cluster or name == "dask", "a batch system needs its settings"
    backend = BatchSystem(name, cluster, jobs) if cluster else LocalProcesses(jobs)
    return dask_executor(partial(managed_cluster, backend, dashboard, progress), folder, progress)


def _check_options(
    name: str, jobs: int | None, scheduler: str | None, dashboard: int | None
) -> None:
    if name not in EXECUTORS:
        raise UserError(f"There is no executor `{name}`. Choose from {', '.join(EXECUTORS)}.")
    if jobs is not None and jobs < 1:
        raise UserError(f"{setting('jobs')} is {jobs}. Give 1 or more.")
    if dashboard is not None and not 0 < dashboard < 2**16:
        raise UserError(f"{setting('dashboard')} is {dashboard}. Give a port, such as 8787.")
    if scheduler is not None and name != "dask":
        raise UserError(
            f"{setting('scheduler')} names a Dask scheduler. Use it with "
            f"{setting('executor', 'dask')}."
        )
    if dashboard and name == "local":
        raise UserError(
            f"{setting('dashboard')} shows a Dask cluster. Add {setting('executor', 'dask')}, or "
            "leave it out."
        )
    if scheduler is not None and (jobs or dashboard):
        needless = setting("jobs" if jobs else "dashboard")
        raise UserError(
            f"{needless}: a scheduler that is already running has its own workers and dashboard. "
            f"Leave out {needless} or {setting('scheduler')}."
        )
