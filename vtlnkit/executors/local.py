"""The `Executor` interface, an ordered parallel map, and its implementation on threads."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Protocol, TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

AHEAD_PER_WORKER = 3
"""Few results wait at once, so memory follows the shard and not the corpus."""


class Executor(Protocol):
    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Apply `work` in parallel. Results keep the items' order, so sums never vary."""


class ThreadExecutor:
    """Runs work on threads. They share one model, and the inner loops release the GIL."""

    def __init__(self, pool: ThreadPoolExecutor, ahead: int) -> None:
        self._pool, self._ahead = pool, ahead

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        waiting: deque[Future[Result]] = deque()
        for item in items:
            waiting.append(self._pool.submit(work, item))
            if len(waiting) > self._ahead:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def local_executor(jobs: int | None) -> Iterator[Executor]:
    jobs = jobs or available_cores()
    pool = ThreadPoolExecutor(jobs)
    try:
        # The shards are the parallelism. BLAS threads would fight them, and reorder sums.
        with threadpool_limits(1):
            yield ThreadExecutor(pool, ahead=AHEAD_PER_WORKER * jobs)
    finally:
        pool.shutdown(cancel_futures=True)
