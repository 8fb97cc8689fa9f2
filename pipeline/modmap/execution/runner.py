"""The interface that stages run their tasks through, and its form for one process."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

import dask.local
import dask.system
import dask.threaded
import numpy as np
import pyarrow as pa

from modmap.execution.tasks import Task, graph_of
from modmap_tasks.execution import memory
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.spill import Spill
from modmap_tasks.execution.store import MemoryStore, ParquetStore, Store
from modmap_tasks.execution.team import Team

# A result that stays where it was computed, and can be an argument of later tasks.
Kept = Any

# Holds the files that a kept result would be redone from. They are deleted when it is dropped.
Scratch = Any


class Runner(Protocol):
    """Runs graphs of tasks, and teams. Both are the same on threads and on a cluster."""

    # Whether tasks run in this process, and so never run twice.
    is_local: bool

    @property
    def store(self) -> Store:
        """Where tasks leave tables for one another."""

    @property
    def local(self) -> "Runner":
        """A runner in this process, for work too small to be worth a cluster's latency."""

    def expect(self, nodes: int, rows: int) -> None:
        """Say how large the input is, so that an adaptive cluster can start workers for it."""

    def worker_threads(self) -> list[int]:
        """The number of threads of each process that runs tasks."""

    def compute(self, tasks: Sequence[Task]) -> list[Any]:
        """Run the tasks, and bring their results here."""

    def keep(self, tasks: Sequence[Task]) -> list[Kept]:
        """Run the tasks, and leave their results on the workers."""

    def share(self, values: np.ndarray | pa.Array) -> Kept:
        """Hand an array to the workers, in a way that outlives any of them."""

    def together(self, function: Callable[..., Any], members: Sequence[tuple[Any, ...]]) -> list[Any]:
        """Run `function(team, *arguments)` on as many workers as there are `members`, all at once.

        What they return should be small. If a worker is lost, all start again.
        """

    def release(self, names: Sequence[str]) -> Scratch:
        """Delete these tables of the store as soon as nothing can need them."""


def over(runner: Runner, function: Callable[..., Any], items: Iterable[Any], *args: Any) -> list[Any]:
    """Compute `function(item, *args)` for each item, at the workers in turn."""
    return runner.compute([Task(function, item, *args, worker=index) for index, item in enumerate(items)])


class ThreadRunner:
    """Dask's threaded scheduler. Kept results are plain values.

    With a `limit` in bytes, they and the store are in `folder`, on local disk.
    """

    is_local = True

    def __init__(self, threads: int | None = None, limit: int | None = None, folder: str = "") -> None:
        self.store: Store = ParquetStore(Location.of(folder)) if limit else MemoryStore()
        self._spill = Spill(folder, limit) if limit else None
        self._threads = threads or dask.system.CPU_COUNT
        self._pool = ThreadPoolExecutor(self._threads, "modmap")

    def __enter__(self) -> "ThreadRunner":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)
        if self._spill:
            self._spill.close()

    @property
    def local(self) -> "ThreadRunner":
        return self

    def expect(self, nodes: int, rows: int) -> None:
        pass

    def worker_threads(self) -> list[int]:
        return [self._threads]

    def compute(self, tasks: Sequence[Task]) -> list[Any]:
        graph = graph_of(tasks)[0]
        keys = [task.spec.key for task in tasks]
        if self._threads == 1 or len(graph) == 1:
            return list(dask.local.get_sync(graph, keys))
        return list(dask.threaded.get(graph, keys, pool=self._pool))

    def keep(self, tasks: Sequence[Task]) -> list[Kept]:
        return self.compute([Task(self._spill.moved, task) for task in tasks] if self._spill else tasks)

    def share(self, values: np.ndarray | pa.Array) -> Kept:
        return values

    def together(self, function: Callable[..., Any], members: Sequence[tuple[Any, ...]]) -> list[Any]:
        (arguments,) = members
        self._trim()
        return [function(Team(self._pool if self._threads > 1 else None), *arguments)]

    def release(self, names: Sequence[str]) -> Scratch:
        self.store.delete(names)
        self._trim()

    def _trim(self) -> None:
        """What a step freed in small pieces cannot serve the large arrays of the next."""
        if self._spill:
            memory.trim()
