"""The interface that stages run their jobs through, and its form for one process."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

import dask.local
import dask.system
import dask.threaded
import numpy as np
import pyarrow as pa

from modmap.execution.jobs import Job, graph_of
from modmap_tasks.execution.store import MemoryStore, Store

# A result that stays where it was computed, and can be an argument of later jobs.
Kept = Any


class Runner(Protocol):
    """Runs graphs of jobs. The graph is the same on threads and on a cluster."""

    @property
    def store(self) -> Store:
        """Where tasks leave tables for one another."""

    @property
    def local(self) -> "Runner":
        """A runner in this process, for work too small to be worth a cluster's latency."""

    def worker_threads(self) -> list[int]:
        """The number of threads of each process that runs tasks."""

    def compute(self, jobs: Sequence[Job]) -> list[Any]:
        """Run the jobs, and bring their results here."""

    def keep(self, jobs: Sequence[Job]) -> list[Kept]:
        """Run the jobs, and leave their results on the workers."""

    def fetch(self, kept: Kept) -> Any:
        """Bring a kept result here."""

    def share(self, values: np.ndarray | pa.Array) -> Kept:
        """Hand an array to the workers, in a way that outlives any of them."""

    def release(self, names: Sequence[str]) -> None:
        """Free the memory of a shuffle that is over, given the names of its tables."""


def over(runner: Runner, function: Callable[..., Any], items: Iterable[Any], *args: Any) -> list[Any]:
    """Compute `function(item, *args)` for each item, at the workers in turn."""
    return runner.compute([Job(function, item, *args, worker=index) for index, item in enumerate(items)])


class ThreadRunner:
    """Dask's threaded scheduler. Kept results are plain values."""

    def __init__(self, threads: int | None = None) -> None:
        self.store = MemoryStore()
        self._threads = threads or dask.system.CPU_COUNT
        self._pool = ThreadPoolExecutor(self._threads, "modmap")

    def __enter__(self) -> "ThreadRunner":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    @property
    def local(self) -> "ThreadRunner":
        return self

    def worker_threads(self) -> list[int]:
        return [self._threads]

    def compute(self, jobs: Sequence[Job]) -> list[Any]:
        graph = graph_of(jobs)[0]
        keys = [job.task.key for job in jobs]
        if self._threads == 1 or len(graph) == 1:
            return list(dask.local.get_sync(graph, keys))
        return list(dask.threaded.get(graph, keys, pool=self._pool))

    keep = compute

    def fetch(self, kept: Kept) -> Any:
        return kept

    def share(self, values: np.ndarray | pa.Array) -> Kept:
        return values

    def release(self, names: Sequence[str]) -> None:
        self.store.release(names)
