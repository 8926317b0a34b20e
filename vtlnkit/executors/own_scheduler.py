"""A Dask scheduler inside this process, so that it and its workers cannot outlive the run."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import dask
from distributed import Client, LocalCluster

from vtlnkit.errors import UserError
from vtlnkit.executors.keys import temporary_keys
from vtlnkit.executors.launcher import LOOPBACK, Launcher
from vtlnkit.executors.worker_pool import WorkerPool
from vtlnkit.progress import Progress


@contextmanager
def own_cluster(
    launcher: Launcher, dashboard: int | None, progress: Progress, folder: Path
) -> Iterator[WorkerPool]:
    # The scheduler always opens an HTTP port. Without routes, that serves nothing.
    no_pages = {} if dashboard else {"distributed.scheduler.http.routes": ()}
    with ExitStack() as exits:
        # On loopback too, which every user of a shared machine can reach.
        security = exits.enter_context(temporary_keys(folder))
        try:
            with dask.config.set(no_pages):
                cluster = LocalCluster(
                    n_workers=0,
                    host=launcher.host,
                    protocol="tls://",
                    security=security,
                    dashboard_address=f"{LOOPBACK}:{dashboard or 0}",
                    scheduler_kwargs={"dashboard": bool(dashboard)},
                    silence_logs=logging.CRITICAL,
                )
        except RuntimeError as error:
            raise UserError(
                f"Cannot start a Dask scheduler on {launcher.host} ({error}). "
                "Check the machine's network, or use --executor local."
            ) from error
        exits.enter_context(cluster)
        # Not as a context manager, which would make it the default for the user's own Dask work.
        client = Client(cluster, set_as_default=False)
        exits.callback(client.close)
        if dashboard:
            port = cluster.scheduler.http_server.port
            progress.note(f"Dashboard: http://{LOOPBACK}:{port}/status")
        fleet = WorkerPool(launcher, client, cluster.scheduler, folder, progress)
        yield exits.enter_context(fleet.running())
