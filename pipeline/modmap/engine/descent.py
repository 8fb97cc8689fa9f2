"""Descend: run a schedule of steps on the chunks, with one task on each worker for a round of iterations."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from modmap.engine.chunks import Chunks
from modmap.engine.schedule import Round
from modmap.output.checkpoints import Trail
from modmap_tasks.engine import rounds as tasks
from modmap_tasks.engine.rounds import Assignment, Checkpoint
from modmap_tasks.engine.state import Step


def descend(
    chunks: Chunks,
    start: np.ndarray,
    rounds: Sequence[Round],
    *,
    trail: Trail | None = None,
    report: Callable[[int], None] | None = None,
) -> np.ndarray:
    """The float32 positions reached from `start`, or from the last checkpoint on `trail`.

    Each round leaves a checkpoint there. After the loss of a worker, a round starts again from the one
    before.
    """
    runner = chunks.runner
    done, shards = trail.latest(runner) if trail else (0, [])
    origins: list[Any] = (
        [Checkpoint(trail.store, tuple(shards))] * len(chunks.visible) if trail and shards else []
    )
    origins = origins or _scattered(chunks, start)
    # On a cluster, the states outlive a task only as a checkpoint.
    stops = range(done + 1, len(rounds)) if trail or (report and runner is runner.local) else ()
    for first, stop in pairwise([done, *stops, len(rounds)]):
        assignment = Assignment(tuple(rounds[first:stop]), concludes=stop == len(rounds))
        if trail and first < stop:
            names = trail.names(stop, len(chunks.chunks))
            assignment = assignment._replace(store=trail.store, names=tuple(names))
            shards = [
                (name, *span) for name, span in zip(names, pairwise(chunks.bounds.tolist()), strict=True)
            ]
        results = _run(chunks, origins, assignment)
        if trail and first < stop:
            trail.mark(stop, shards)
        origins = [
            result.get("states") or (trail and Checkpoint(trail.store, tuple(shards))) for result in results
        ]
        if report and first < stop:
            report(count_iterations(rounds[:stop]))

    reached = start.astype(np.float32)
    for result, span in zip(results, _spans(chunks), strict=True):
        reached[chunks.order[span]] = result.pop("positions")
    return reached


def measure(chunks: Chunks, positions: np.ndarray, step: Step) -> float:
    """The loss of the step's force model at these positions."""
    results = _run(chunks, _scattered(chunks, positions), Assignment((), concludes=True, last=step))
    return float(np.concatenate([result["losses"] for result in results]).sum())


def count_iterations(rounds: Sequence[Round]) -> int:
    return sum(step.learning_rate > 0 for steps in rounds for step in steps)


def _spans(chunks: Chunks) -> list[slice]:
    return [slice(*span) for span in pairwise(chunks.bounds[chunks.worker_offsets].tolist())]


def _scattered(chunks: Chunks, positions: np.ndarray) -> list[Any]:
    """For each worker, its own rows."""
    return chunks.runner.scatter(
        positions.take(chunks.order[span], axis=0).astype(np.float32) for span in _spans(chunks)
    )


def _run(chunks: Chunks, origins: list[Any], assignment: Assignment) -> list[dict[str, Any]]:
    members = []
    for worker, (visible, origin) in enumerate(zip(chunks.visible, origins, strict=True)):
        own = chunks.of_worker(worker)
        share = assignment._replace(names=assignment.names[own])
        members.append((chunks.outline, chunks.partition, chunks.chunks[own], visible, origin, share))
    return chunks.runner.together(tasks.run, members)
