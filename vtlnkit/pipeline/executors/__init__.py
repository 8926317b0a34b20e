"""Where shard work runs. Dask is imported only when a cluster is used."""

from vtlnkit.pipeline.executors.choice import EXECUTORS, ExecutorName, open_executor
from vtlnkit.pipeline.executors.interface import Executor, Item, Result
from vtlnkit.pipeline.executors.threads import available_cores, local_executor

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
