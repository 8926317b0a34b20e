"""Dask loads this into each worker that vtlnkit starts."""

import os
from typing import Any


def dask_teardown(worker: Any) -> None:
    """Dask would let a task run on, in a folder that a resumed run may be building again."""
    if worker.active_threads:
        os._exit(0)
