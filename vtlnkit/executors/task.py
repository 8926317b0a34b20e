"""What runs on a Dask worker.

The work, with the model in it, is left once at the scheduler, and each worker fetches it once.
As a Dask dependency it would draw every task to the first worker that held it, and scattered data
is lost with its worker.
"""

import pickle
import socket
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from distributed import get_worker
from distributed.protocol.pickle import dumps
from distributed.utils import sync
from threadpoolctl import threadpool_limits

from vtlnkit import __version__
from vtlnkit.errors import UserError

_fetching = threading.Lock()


@dataclass(frozen=True)
class SharedWork:
    """All that a task carries, apart from its item."""

    key: tuple[str, ...]
    """Of the pickled work, in the scheduler's metadata."""
    version: str
    folder: Path
    """Only a worker that shares the experiment folder sees it."""


def perform(shared: SharedWork, item: bytes) -> bytes:
    """The outcome, for `result_of`. An error is part of it, so Dask's own are told apart."""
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
            "Give --out a folder that all the machines share, under the same path."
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
    """The error itself, unless it would not survive pickling."""
    trace = "".join(traceback.format_exception(error))
    try:
        error = pickle.loads(dumps(error))
    except Exception:
        is_users = isinstance(error, UserError)
        error = UserError(*error.args) if is_users else RuntimeError(repr(error))
    error.add_note(f"On the worker at {socket.gethostname()}:\n{trace}")
    return error
