"""Shard work on a Dask cluster, whoever started it."""

import logging
import shutil
import tempfile
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any, Protocol

from distributed import KilledWorker
from distributed.protocol.pickle import dumps
from distributed.utils import silence_logging_cmgr
from threadpoolctl import threadpool_limits

from vtlnkit import __version__
from vtlnkit.errors import UserError
from vtlnkit.executors.interface import AHEAD_PER_WORKER, Executor, Item, Result
from vtlnkit.executors.task import SharedWork, perform, result_of
from vtlnkit.progress import Progress

_POLL_SECONDS = 0.5
_SECONDS_BETWEEN_NOTES = 60


class WorkersFailed(UserError):
    """The workers are at fault, and not the work, so their logs are worth keeping."""


class Cluster(Protocol):
    @property
    def client(self) -> Any:
        """A connected `distributed.Client`."""

    @property
    def wait_seconds(self) -> float:
        """How long to go without any worker."""

    def count_workers(self, results: int) -> int:
        """Called often while work waits, with the number of results so far."""

    def advice(self) -> str:
        """Where to look when workers die or do not come."""


Connect = Callable[[Path], AbstractContextManager[Cluster]]
"""Takes a folder that the workers see, and that only this user can open."""


@contextmanager
def dask_executor(connect: Connect, folder: Path, progress: Progress) -> Iterator[Executor]:
    # The updates between two maps run here, and must sum as they do under the local executor.
    with threadpool_limits(1), ExitStack() as exits:
        yield _DaskExecutor(connect, folder, progress, exits)


class _DaskExecutor:
    def __init__(
        self, connect: Connect, folder: Path, progress: Progress, exits: ExitStack
    ) -> None:
        self._connect, self._folder, self._progress, self._exits = connect, folder, progress, exits
        self._workers = self._results = 0
        self._counted = -_POLL_SECONDS

    @cached_property
    def _private(self) -> Path:
        return self._exits.enter_context(_private_folder(self._folder))

    @cached_property
    def _cluster(self) -> Cluster:
        # Dask logs a traceback for every lost connection. What matters comes back as an error.
        self._exits.enter_context(silence_logging_cmgr(logging.CRITICAL))
        return self._exits.enter_context(self._connect(self._private))

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        remaining = iter(items)
        if not (first := list(islice(remaining, 1))):
            return
        client, name = self._cluster.client, f"vtlnkit-{uuid.uuid4().hex}"
        shared = SharedWork(("vtlnkit", name), __version__, self._private)
        pickled = dumps(work)
        pending = enumerate(chain(first, remaining))
        # Dask forgets a task once nothing refers to its future.
        waiting: deque[Any] = deque()

        def top_up() -> None:
            room = AHEAD_PER_WORKER * max(self._count_workers(), 1) - len(waiting)
            for index, item in islice(pending, max(room, 0)):
                sent = dumps(item)
                with self._explained():
                    waiting.append(client.submit(perform, shared, sent, key=f"{name}-{index}"))

        with self._explained():
            client.set_metadata(list(shared.key), pickled)
        try:
            top_up()
            while waiting:
                outcome = self._outcome(waiting[0], top_up)
                waiting.popleft()
                self._results += 1
                result = result_of(outcome)
                top_up()
                yield result
        finally:
            waiting.clear()
            if client.status == "running":
                with suppress(OSError):
                    client.set_metadata(list(shared.key), None)

    def _outcome(self, future: Any, meanwhile: Callable[[], None]) -> bytes:
        attended = told = time.monotonic()
        while True:
            with self._explained(), suppress(TimeoutError):
                # Only the wait has a time limit, so that a large result is never cut short.
                future.exception(timeout=_POLL_SECONDS)
                return future.result()
            meanwhile()
            now, most = time.monotonic(), self._cluster.wait_seconds
            if self._workers:
                attended = told = now
            elif now - attended > most:
                raise WorkersFailed(f"No worker came in {_span(most)}. {self._cluster.advice()}")
            elif now - told > _SECONDS_BETWEEN_NOTES:
                told = now
                self._progress.note(
                    f"Waiting for a worker: {_span(now - attended)} of at most {_span(most)}"
                )

    def _count_workers(self) -> int:
        if time.monotonic() - self._counted >= _POLL_SECONDS:
            with self._explained():
                self._workers = self._cluster.count_workers(self._results)
            self._counted = time.monotonic()
        return self._workers

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Around calls to Dask alone. The errors of the work come inside its outcome."""
        try:
            yield
        except UserError:
            raise
        except KilledWorker as error:
            raise WorkersFailed(
                f"{error.allowed_failures + 1} workers in turn died on the same piece of work, "
                f"perhaps for lack of memory. {self._cluster.advice()}"
            ) from None
        except Exception as error:
            is_lost = isinstance(error, OSError | CancelledError)
            if is_lost or self._cluster.client.status != "running":
                raise WorkersFailed(
                    "The connection to the Dask scheduler was lost. Finished stages are kept, so "
                    "run the same command again once the scheduler is back."
                ) from error
            raise WorkersFailed(
                f"Dask could not run the work ({error}). {self._cluster.advice()}"
            ) from error


@contextmanager
def _private_folder(parent: Path) -> Iterator[Path]:
    parent.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="workers-", dir=parent))
    has_evidence = False
    try:
        yield folder
    except WorkersFailed:
        has_evidence = any(folder.iterdir())
        raise
    finally:
        if not has_evidence:
            shutil.rmtree(folder, ignore_errors=True)


def _span(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} minutes"
