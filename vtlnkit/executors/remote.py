"""Mapping work over a Dask cluster, whoever started it: the worker's side, then the client's.

The work, with the model in it, is left once at the scheduler, and each worker fetches it once.
As a Dask dependency it would draw every task to the first worker that held it, and scattered data
is lost with its worker.
"""

import logging
import os
import pickle
import shutil
import socket
import tempfile
import threading
import time
import traceback
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import Any, Protocol

from distributed import KilledWorker, get_worker
from distributed.protocol.pickle import dumps
from distributed.utils import silence_logging_cmgr, sync
from threadpoolctl import threadpool_limits

from vtlnkit import __version__
from vtlnkit.errors import UserError
from vtlnkit.executors.local import AHEAD_PER_WORKER, Executor, Item, Result
from vtlnkit.progress import Progress

_fetching = threading.Lock()
_POLL_SECONDS = 0.5
_SECONDS_BETWEEN_NOTES = 60


@dataclass(frozen=True)
class SharedWork:
    """A reference to the function that all the tasks of one map apply."""

    key: tuple[str, ...]
    """The key under which the scheduler's metadata holds the pickled function."""
    version: str
    folder: Path
    """Only a worker that shares the experiment folder sees it."""


def perform(shared: SharedWork, item: bytes) -> bytes:
    """Run the work on one item, and pickle (result, error) for `result_of`.

    The work's errors are returned, not raised, to tell them apart from Dask's.
    """
    try:
        with _fetching:
            work = _fetch(shared)
        # Never undone, because other threads of the worker may be in the midst of a task.
        threadpool_limits(1)
        return dumps((work(pickle.loads(item)), None))
    except Exception as error:
        return dumps((None, _portable(error)))


def result_of(outcome: bytes) -> Any:
    result, error = pickle.loads(outcome)
    if error is not None:
        raise error
    return result


@lru_cache(maxsize=2)
def _fetch(shared: SharedWork) -> Callable[[Any], Any]:
    host = socket.gethostname()
    if shared.version != __version__:
        raise UserError(
            f"The worker on {host} has vtlnkit {__version__}, and this is {shared.version}. "
            "Start the workers from the same installation."
        )
    if not shared.folder.is_dir():
        raise UserError(
            f"{shared.folder.parent}: the worker on {host} does not see this folder. "
            "Keep the experiment in a folder that all the machines share, under the same path."
        )
    worker = get_worker()
    pickled = sync(worker.loop, worker.scheduler.get_metadata, keys=list(shared.key))
    try:
        return pickle.loads(pickled)
    except ImportError as error:
        raise UserError(
            f"The worker on {host} cannot load the work ({error}). "
            "Install the module there, or add it to the workers' PYTHONPATH."
        ) from None


def _portable(error: Exception) -> Exception:
    """Return the error with its traceback as a note, or a stand-in if it cannot be pickled."""
    trace = "".join(traceback.format_exception(error))
    try:
        error = pickle.loads(dumps(error))
    except Exception:
        is_users = isinstance(error, UserError)
        error = UserError(*error.args) if is_users else RuntimeError(repr(error))
    error.add_note(f"On the worker at {socket.gethostname()}:\n{trace}")
    return error


def dask_teardown(worker: Any) -> None:
    """Dask's preload hook: exit at once if the worker is closed during a task.

    Otherwise the task would run on, in a folder that a resumed run may be building again.
    """
    if worker.active_threads:
        os._exit(0)


class WorkersFailed(UserError):
    """A failure of the workers and not of the work. Their logs are kept."""


class Cluster(Protocol):
    @property
    def client(self) -> Any:
        """A connected `distributed.Client`."""

    @property
    def wait_seconds(self) -> float:
        """How long to go without any worker."""

    def count_workers(self, results: int) -> int:
        """Count the workers. This is called often, with the number of `results` so far."""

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
        last_worker = last_note = time.monotonic()
        while True:
            with self._explained(), suppress(TimeoutError):
                # Only the wait has a time limit, so that a large result is never cut short.
                future.exception(timeout=_POLL_SECONDS)
                return future.result()
            meanwhile()
            now, limit = time.monotonic(), self._cluster.wait_seconds
            if self._workers:
                last_worker = last_note = now
            elif now - last_worker > limit:
                raise WorkersFailed(f"No worker came in {_span(limit)}. {self._cluster.advice()}")
            elif now - last_note > _SECONDS_BETWEEN_NOTES:
                last_note = now
                self._progress.note(
                    f"Waiting for a worker: {_span(now - last_worker)} of at most {_span(limit)}"
                )

    def _count_workers(self) -> int:
        if time.monotonic() - self._counted >= _POLL_SECONDS:
            with self._explained():
                self._workers = self._cluster.count_workers(self._results)
            self._counted = time.monotonic()
        return self._workers

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn Dask's errors into `WorkersFailed`. The work's errors come inside its outcome."""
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
    keep_logs = False
    try:
        yield folder
    except WorkersFailed:
        keep_logs = any(folder.iterdir())
        raise
    finally:
        if not keep_logs:
            shutil.rmtree(folder, ignore_errors=True)


def _span(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} minutes"
