"""Scanning the input on the workers, and merging what they found. Links and orders share both."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count, islice
from typing import Any

from modmap.execution.runner import Runner
from modmap.execution.tasks import Task
from modmap_tasks.errors import InputError
from modmap_tasks.io.formats.delimited import TextReader
from modmap_tasks.io.formats.readers import Reader, TableReader

SPAN_BYTES = 24 << 20
_MERGE_AT_ONCE = 8


def scan_in_spans(
    runner: Runner,
    readers: Sequence[Reader],
    span_bytes: int,
    task_for: Callable[[int, Reader | Task, int], Task],
) -> list[list[Any]]:
    """For each reader, the results of its scans: several for a large text file, and else one.

    `task_for(index, span, number)` scans a span of `readers[index]`. No two scans get the same number.
    """
    numbers = count()

    def run(spans: Sequence[Sequence[Reader]]) -> list[list[Any]]:
        tasks = [
            task_for(i, _as_argument(span), next(numbers)) for i, some in enumerate(spans) for span in some
        ]
        results = iter(runner.compute(tasks))
        return [list(islice(results, len(some))) for some in spans]

    spans: list[Sequence[Reader]] = [
        reader.in_spans(span_bytes) if isinstance(reader, TextReader) else [reader] for reader in readers
    ]
    if any(len(some) > 1 for some in spans):
        # A span cannot tell a fault from a cut through a quoted field; the whole file can.
        with suppress(InputError):
            return run(spans)
    return run([[reader] for reader in readers])


def _as_argument(reader: Reader) -> Reader | Task:
    """A partition of a Dask DataFrame has to be computed before it can be read."""
    if isinstance(reader, TableReader) and hasattr(reader.table, "__dask_graph__"):
        return Task(TableReader, Task.of_delayed(reader.table), reader.name)
    return reader


def in_groups(values: Sequence[Any], size: int = _MERGE_AT_ONCE) -> list[Sequence[Any]]:
    """
    >>> in_groups([1, 2, 3], 2)
    [[1, 2], [3]]
    """
    return [values[start : start + size] for start in range(0, len(values), size)]


def merge_results(runner: Runner, merge: Callable[[list[Any]], Any], tasks: list[Task]) -> Any:
    """The results of at least one task, merged a few at a time so that no task holds them all."""
    while len(tasks) > 1:
        tasks = [Task(merge, some) for some in in_groups(tasks)]
    return runner.compute(tasks)[0]
