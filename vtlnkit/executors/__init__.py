"""Where shard work runs. Dask is imported only when a cluster is used."""

from vtlnkit.executors.choice import EXECUTORS, ExecutorName, open_executor
from vtlnkit.executors.interface import Executor, Item, Result
from vtlnkit.executors.threads import available_cores, local_executor

__all__ = [
    "EXECUTORS",
    "Executor",
    "ExecutorName",
    "Item",
    "Result",
    "available_cores",
    "local_executor",
    "open_executor",
]
