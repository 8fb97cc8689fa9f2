"""Descend: run a schedule of steps on the chunks, one Dask graph for each round of iterations."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from modmap.execution.jobs import Job
from modmap.output.checkpoints import Trail
from modmap.stages.chunks import Chunks
from modmap.stages.schedule import Round
from modmap_tasks import iteration, snapshot
from modmap_tasks.iteration import Step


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
    measure: bool = True,
) -> Descent:
    """Descend from `start`, or from the last checkpoint on `trail`, and leave one after each round.

    `last` is the step that measures the loss, if that is not the default method's. Without
    `measure`, the loss is NaN.
    """
    runner = chunks.runner
    done, sheets = trail.latest(runner) if trail else (0, [])
    if trail and sheets:
        states = _each(chunks, snapshot.load, trail.store, tuple(sheets))
    else:
        states = _each(chunks, iteration.begin, runner.share(start[chunks.order].astype(np.float32)))
    for number in range(done + 1, len(rounds) + 1):
        states = iterate(chunks, states, rounds[number - 1])
        if trail:
            names = trail.names(number, len(states))
            sheets = runner.compute([
                Job(snapshot.save, chunk, state, trail.store, name, site=site)
                for chunk, state, name, site in zip(chunks.chunks, states, names, chunks.sites, strict=True)
            ])  # fmt: skip
            trail.mark(number, sheets)
            # Going on from the files cuts the history that a scheduler would have to keep.
            states = _each(chunks, snapshot.load, trail.store, tuple(sheets))
        else:
            states = runner.keep(states)
        if report:
            report(count_iterations(rounds[:number]))

    if last is None:
        last = Step(rounds[-1][-1].gradient if rounds else "layered", theta=0.6)
    elif last.uniform:
        states = iterate(chunks, states, [last])
    if measure:
        scenes = _surveys(chunks, states, None, last)
        jobs = [
            Job(iteration.conclude, chunk, state, scenes[site], last, site=site)
            for chunk, state, site in zip(chunks.chunks, states, chunks.sites, strict=True)
        ]
    else:
        jobs = [
            Job(iteration.leave, state, start.shape[1], site=site)
            for state, site in zip(states, chunks.sites, strict=True)
        ]
    positions, losses = zip(*runner.compute(jobs), strict=True)
    reached = np.empty(start.shape)
    reached[chunks.order] = np.concatenate(positions)
    return Descent(reached, float(np.concatenate(losses).sum()))


def iterate(chunks: Chunks, states: Sequence[Any], steps: Sequence[Step]) -> list[Job]:
    """The jobs that take the chunks' states through `steps`, with one barrier a step."""
    jobs, scenes = list(states), None
    for step in steps:
        scenes = _surveys(chunks, jobs, None if step.replant else scenes, step)
        for index, (chunk, site) in enumerate(zip(chunks.chunks, chunks.sites, strict=True)):
            state, within = jobs[index], None
            if step.by_module and len(jobs) > 1:
                within = Job(iteration.repel_within, chunk, state, step, site=site)
            jobs[index] = Job(iteration.advance, chunk, state, scenes[site], step, within, site=site)
    return jobs


def count_iterations(rounds: Sequence[Round]) -> int:
    return sum(step.rate > 0 for steps in rounds for step in steps)


def _surveys(chunks: Chunks, states: Sequence[Any], last: list[Job] | None, step: Step) -> list[Job]:
    """The barrier: each site's scene, from what all chunks send it."""
    members = list(zip(chunks.chunks, states, chunks.sites, strict=True))
    scenes = []
    for site, known in enumerate(chunks.known_nodes):
        # A site's own chunks need no task to pack for it.
        parcels = [
            state if home == site else Job(iteration.pack, chunk, state, site, step, site=home)
            for chunk, state, home in members
        ]
        scenes.append(
            Job(iteration.survey, chunks.outline, parcels, known, last and last[site], step, site=site)
        )
    return scenes


def _each(chunks: Chunks, function: Callable[..., Any], *args: Any) -> list[Any]:
    return [
        Job(function, chunk, *args, site=site)
        for chunk, site in zip(chunks.chunks, chunks.sites, strict=True)
    ]
