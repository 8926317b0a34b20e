"""Where shard work runs. Dask is imported only when a cluster is used."""

from vtlnkit.executors.choice import EXECUTORS, ExecutorName, open_executor
from vtlnkit.executors.local import Executor, Item, Result, available_cores, local_executor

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
