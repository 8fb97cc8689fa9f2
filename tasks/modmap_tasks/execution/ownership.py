"""Finding a job's tasks on a scheduler, and telling them from other people's."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple


class Owner(NamedTuple):
    """The id of a job's client, and the word that is in the keys of all tasks that its process makes."""

    client: str
    word: str

    def has_made(self, task: Any) -> bool:
        return self.word in str(task.key)


def tasks_of(keys: Iterable[Any], scheduler: Any) -> list[Any]:
    return [scheduler.tasks[key] for key in keys if key in scheduler.tasks]


def with_inputs(tasks: Iterable[Any], follows: Callable[[Any], bool]) -> set[Any]:
    """The scheduler's tasks, and to any depth the inputs of those that it `follows`."""
    found, waiting = set(), list(tasks)
    while waiting:
        if (task := waiting.pop()) not in found:
            found.add(task)
            waiting += task.dependencies if follows(task) else ()
    return found


def unshared(tasks: Iterable[Any], owner: Owner) -> set[Any]:
    """Those that no other client needs. The graph of a caller's table can be part of other people's work."""
    tasks = set(tasks)
    following, waiting = set(), [task for task in tasks if not owner.has_made(task)]
    while waiting:
        if (task := waiting.pop()) not in following:
            following.add(task)
            waiting += task.dependents
    wanted = [
        task
        for task in following
        if any(client.client_key != owner.client for client in task.who_wants or ())
    ]
    return tasks - with_inputs(wanted, following.__contains__)
