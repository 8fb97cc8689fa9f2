"""Two networks of the same nodes, compared on the workers block by block."""

from collections.abc import Callable
from typing import Any

from modmap.arrays.blocks import hands
from modmap.execution.tasks import Task
from modmap.graph.network import Network
from modmap_tasks.changes.links import on_pairs


def side_by_side(old: Network, new: Network, function: Callable[..., Any], *arguments: Any) -> list[Any]:
    """The results of `function(old block, new block, *arguments)`, for networks with the same bounds."""
    spans = [(worker, slice(some.start, some.stop)) for worker, some in hands(new.runner, len(new.blocks))]
    tasks = [
        Task(on_pairs, old.blocks[span], new.blocks[span], function, *arguments, worker=worker)
        for worker, span in spans
    ]
    return [result for some in new.runner.compute(tasks) for result in some]
