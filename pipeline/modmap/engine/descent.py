"""Descend: run a schedule of steps on the chunks, one Dask graph for each round of iterations."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from modmap.engine.chunks import Chunks
from modmap.engine.schedule import Round
from modmap.execution.jobs import Job
from modmap.output.checkpoints import Trail
from modmap_tasks.engine import iteration, snapshot
from modmap_tasks.engine.state import Step


class Descent(NamedTuple):
    """The positions reached, in the network's order of nodes, and their loss."""

    positions: np.ndarray
    loss: float


def descend(
    chunks: Chunks,
    start: np.ndarray,
    rounds: Sequence[Round],
    *,
    trail: Trail | None = None,
    report: Callable[[int], None] | None = None,
    last: Step | None = None,
) -> Descent:
    """Descend from `start`, or from the last checkpoint on `trail`, and leave one after each round.

    `last` is the step that measures the loss. Without one, the loss is NaN.
    """
    runner = chunks.runner
    done, shards = trail.latest(runner) if trail else (0, [])
    if trail and shards:
        states = _each(chunks, snapshot.load, trail.store, tuple(shards))
    else:
        states = _each(chunks, iteration.begin, runner.share(start[chunks.order].astype(np.float32)))
    for number in range(done + 1, len(rounds) + 1):
        states = iterate(chunks, states, rounds[number - 1])
        if trail:
            names = trail.names(number, len(states))
            shards = runner.compute(
                [
                    Job(snapshot.save, chunk, state, trail.store, name, worker=worker)
                    for chunk, state, name, worker in zip(
                        chunks.chunks, states, names, chunks.workers, strict=True
                    )
                ]
            )
            trail.mark(number, shards)
            # Going on from the files cuts the history that a scheduler would have to keep.
            states = _each(chunks, snapshot.load, trail.store, tuple(shards))
        else:
            states = runner.keep(states)
        if report:
            report(count_iterations(rounds[:number]))

    if last is not None:
        if last.model.loss_needs_norms:
            states = iterate(chunks, states, [last])
        contexts = _gather(chunks, states, None, last)
        jobs = [
            Job(iteration.conclude, chunk, state, contexts[worker], last, worker=worker)
            for chunk, state, worker in zip(chunks.chunks, states, chunks.workers, strict=True)
        ]
    else:
        jobs = [
            Job(iteration.leave, state, start.shape[1], worker=worker)
            for state, worker in zip(states, chunks.workers, strict=True)
        ]
    positions, losses = zip(*runner.compute(jobs), strict=True)
    reached = np.empty(start.shape)
    reached[chunks.order] = np.concatenate(positions)
    return Descent(reached, float(np.concatenate(losses).sum()))


def iterate(chunks: Chunks, states: Sequence[Any], steps: Sequence[Step]) -> list[Job]:
    """The jobs that take the chunks' states through `steps`, with one barrier a step."""
    jobs, contexts = list(states), None
    for step in steps:
        contexts = _gather(chunks, jobs, None if step.rebuild else contexts, step)
        for index, (chunk, worker) in enumerate(zip(chunks.chunks, chunks.workers, strict=True)):
            state, near = jobs[index], None
            if step.by_module and len(jobs) > 1:
                near = Job(iteration.near_field, chunk, state, step, worker=worker)
            jobs[index] = Job(iteration.advance, chunk, state, contexts[worker], step, near, worker=worker)
    return jobs


def count_iterations(rounds: Sequence[Round]) -> int:
    return sum(step.learning_rate > 0 for steps in rounds for step in steps)


def _gather(chunks: Chunks, states: Sequence[Any], last: list[Job] | None, step: Step) -> list[Job]:
    """The barrier: each worker's force context, from what all chunks send it."""
    members = list(zip(chunks.chunks, states, chunks.workers, strict=True))
    contexts = []
    for worker, visible in enumerate(chunks.visible_nodes):
        # A worker's own chunks need no task to cut a halo.
        halos = [
            state if home == worker else Job(iteration.halo, chunk, state, worker, step, worker=home)
            for chunk, state, home in members
        ]
        contexts.append(
            Job(iteration.gather, chunks.outline, halos, visible, last and last[worker], step, worker=worker)
        )
    return contexts


def _each(chunks: Chunks, function: Callable[..., Any], *args: Any) -> list[Any]:
    return [
        Job(function, chunk, *args, worker=worker)
        for chunk, worker in zip(chunks.chunks, chunks.workers, strict=True)
    ]
