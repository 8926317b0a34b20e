"""Work for the tests to send. Workers can import this, but not a test module."""

import os
import signal
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from vtlnkit import UserError
from vtlnkit.normalize.vtln.grid import GridSearch


def await_that(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def meet(folder, workers, _):
    """Ends only when that many processes are at work at once."""
    (folder / str(os.getpid())).touch()
    await_that(lambda: len(list(folder.iterdir())) >= workers)
    return os.getpid()


def first_ends_last(flag, item):
    if item == 0:
        await_that(flag.exists)
    flag.touch()
    return item


def blas_threads(_):
    np.ones((2, 2)) @ np.ones((2, 2))
    return {library["num_threads"] for library in threadpool_info()}


def die(_=None):
    os.kill(os.getpid(), signal.SIGKILL)


def fail(error):
    raise error


class AwkwardError(UserError):
    """Cannot be unpickled."""

    def __init__(self, problem, *, needed):
        super().__init__(problem)


def fail_awkwardly(_):
    raise AwkwardError("a.wav: too short", needed=1)


class Model:
    """Notes each process that unpickles it."""

    def __init__(self, log):
        self.log = log

    def __setstate__(self, state):
        self.log = state["log"]
        with self.log.open("a") as file:
            file.write(f"{os.getpid()}\n")

    def __call__(self, item):
        return item


class Gated(GridSearch):
    """Grid search that leaves its process id in `folder`, and waits there for a file `open`."""

    folder: str

    def estimate(self, evidence):
        Path(self.folder, f"{os.getpid()}.pid").touch()
        await_that(Path(self.folder, "open").exists)
        if Path(self.folder, "fail").exists():
            raise UserError("gate: told to fail")
        return super().estimate(evidence)
