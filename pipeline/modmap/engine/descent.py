"""Descend: run a schedule of steps on the chunks, with one task on each worker for a round of iterations."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.engine.chunks import Chunks
from modmap.engine.schedule import Round
from modmap.output.checkpoints import Trail
from modmap_tasks.engine import rounds as tasks
from modmap_tasks.engine.rounds import Assignment, Checkpoint, Origin, Outcome
from modmap_tasks.engine.state import Step


def descend(
    chunks: Chunks,
    start: NodeArray,
    rounds: Sequence[Round],
    *,
    trail: Trail | None = None,
    report: Callable[[int], None] | None = None,
) -> NodeArray:
    """The float32 positions reached from `start`, or from the last checkpoint on `trail`.

    Each round leaves a checkpoint there, from which the next starts on the workers that there are by then.
    """
    done, shards = trail.latest(chunks.runner) if trail else (0, [])
    origin: Origin = Checkpoint(trail.store, tuple(shards)) if trail and shards else start.recipe
    # On a cluster, the states outlive a task only as a checkpoint.
    stops = range(done + 1, len(rounds)) if trail or (report and chunks.runner.is_local) else ()
    for first, stop in pairwise([done, *stops, len(rounds)]):
        assignment = Assignment(tuple(rounds[first:stop]), concludes=stop == len(rounds))
        if trail and first < stop:
            assignment = assignment._replace(store=trail.store, stem=trail.stem(stop))
        outcomes = _run(chunks, origin, assignment)
        if trail and first < stop:
            shards = [shard for outcome in outcomes for shard in outcome.shards]
            trail.mark(stop, shards)
            origin = Checkpoint(trail.store, tuple(shards))
        origin = outcomes[0].states or origin
        if report and first < stop:
            report(count_iterations(rounds[:stop]))
    moved: NodeArray = chunks.moving.gathered([outcome.positions for outcome in outcomes])
    return moved if len(moved) == len(start) else moved.continued_by(start.astype(np.float32))


def measure(chunks: Chunks, positions: NodeArray, step: Step) -> float:
    """The loss of the step's force model at these positions."""
    outcomes = _run(chunks, positions.recipe, Assignment((), concludes=True, last=step))
    return float(np.concatenate([outcome.losses for outcome in outcomes]).sum())


def count_iterations(rounds: Sequence[Round]) -> int:
    return sum(step.learning_rate > 0 for steps in rounds for step in steps)


def _run(chunks: Chunks, origin: Origin, assignment: Assignment) -> list[Outcome]:
    dealt, hands = chunks.hands()
    members = [(dealt, chunks.outline, chunks.partition, *hand, origin, assignment) for hand in hands]
    return chunks.runner.together(tasks.run, members)
