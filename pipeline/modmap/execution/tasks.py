"""Lazy calls, and the Dask graph that they form."""

import copy
import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from dask import task_spec

from modmap.execution.progress import STAGE

# Several runs can share a scheduler, which knows tasks by key alone.
PROCESS = os.urandom(6).hex()
_numbers = itertools.count()


class Task:
    """A call to be made later. An argument can be a task, or a list that holds tasks.

    `worker` asks for one process of the runner, where the call's large inputs already are. Dask's
    dashboard shows the task as `stage:name`, and the name is the function's unless one is given.
    """

    __slots__ = ("foreign", "needs", "spec", "worker")

    def __init__(
        self, function: Callable[..., Any], *args: Any, worker: int | None = None, name: str = ""
    ) -> None:
        self.worker = worker
        self.foreign: Mapping[Any, Any] | None = None
        self.needs: list[Task] = []
        # The dashboard cuts a label at a hyphen.
        label = ":".join(filter(None, [STAGE.get(), (name or function.__name__).strip("_<>")]))
        key = (f"{label}-{PROCESS}", os.getpid(), next(_numbers))
        self.spec = _spec(key, function, *map(self._reference, args))

    @classmethod
    def of_delayed(cls, delayed: Any) -> "Task":
        """The task that computes one of Dask's delayed values, such as a DataFrame's partition."""
        task = cls(_same, task_spec.TaskRef(delayed.key))
        task.foreign = delayed.__dask_graph__()
        return task

    def then(self, function: Callable[[Any], Any]) -> "Task":
        """This very task, whose result also passes through a `function` that leaves it as it is."""
        task = copy.copy(self)
        task.spec = _spec(self.spec.key, function, self.spec)
        return task

    def _reference(self, argument: Any) -> Any:
        if isinstance(argument, Task):
            self.needs.append(argument)
            return task_spec.TaskRef(argument.spec.key)
        if isinstance(argument, list) and argument:
            return task_spec.List([self._reference(item) for item in argument])
        return argument


def _spec(key: Any, function: Callable[..., Any], *args: Any) -> task_spec.Task:
    spec = task_spec.Task(key, function, *args)
    # Else Dask would pickle the arguments twice more, for a hash. The key is as unique.
    with suppress(AttributeError):
        spec._token = str(key)
    return spec


def graph_of(tasks: Sequence[Task]) -> tuple[dict[Any, Any], dict[Any, int]]:
    """The Dask graph of the tasks and all that they need, and the workers asked for, by key."""
    graph: dict[Any, Any] = {}
    workers: dict[Any, int] = {}
    # All partitions of a DataFrame share one graph.
    foreign: dict[int, Mapping[Any, Any]] = {}
    waiting = list(tasks)
    while waiting:
        task = waiting.pop()
        if task.spec.key not in graph:
            graph[task.spec.key] = task.spec
            waiting += task.needs
            if task.worker is not None:
                workers[task.spec.key] = task.worker
            if task.foreign is not None:
                foreign[id(task.foreign)] = task.foreign
    for other in foreign.values():
        graph.update(other)
    return graph, workers


def name_of(key: Any) -> str:
    """The function of a task, from its key."""
    label = str(key[0] if isinstance(key, tuple) else key).removesuffix(f"-{PROCESS}")
    return label.rpartition(":")[2]


def _same(value: Any) -> Any:
    return value
