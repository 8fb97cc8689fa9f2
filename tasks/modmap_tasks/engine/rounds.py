"""A worker's part in a descent: one task runs whole rounds, and trades halos with its team at every step."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from modmap_tasks.arrays.bitmap import Bitmap
from modmap_tasks.arrays.rows import Reader, Rows
from modmap_tasks.arrays.steps import Deal, Left
from modmap_tasks.engine import iteration, snapshot
from modmap_tasks.engine.chunk import Chunk, Outline, Partition
from modmap_tasks.engine.state import ForceContext, State, Step
from modmap_tasks.execution.store import Store
from modmap_tasks.execution.team import Team


class Assignment(NamedTuple):
    """What a task does after it has its states."""

    rounds: Sequence[Sequence[Step]]
    # Where it leaves a checkpoint, and how the names of its files start.
    store: Store | None = None
    stem: str = ""
    # Whether it returns the positions, and the step that then measures the loss.
    concludes: bool = False
    last: Step | None = None


class Checkpoint(NamedTuple):
    store: Store
    shards: Sequence[snapshot.Shard]


# The positions, a checkpoint, or the states of the round before.
Origin = Rows | Checkpoint | list[State]


class Outcome(NamedTuple):
    """Only a team in the driver's process gets its states back, since it changes them in place."""

    shards: Sequence[snapshot.Shard] = ()
    states: list[State] | None = None
    positions: Left | None = None
    # Of each run.
    losses: Any = None


def run(
    team: Team,
    deal: Deal,
    outline: Outline,
    cuts: Partition,
    pieces: Sequence[Chunk | None],
    visible: Bitmap | None,
    origin: Origin,
    assignment: Assignment,
) -> Outcome:
    chunks = [chunk for chunk in pieces if chunk is not None]
    if isinstance(origin, Rows):
        reader = Reader.for_team(team)
        states = team.map(
            lambda chunk: iteration.begin(chunk, reader().rows(origin, chunk.first, chunk.nodes.stop)), chunks
        )
    elif isinstance(origin, Checkpoint):
        states = team.map(lambda chunk: snapshot.load(chunk, *origin), chunks)
    else:
        states = origin
    gather = partial(_gather, team, outline, cuts, chunks, visible)
    last = assignment.last

    def advance(context: ForceContext, step: Step, index: int) -> None:
        # In place, so that a chunk's old trees and walks are freed at once, also those of the round before.
        states[index] = iteration.advance(chunks[index], states[index], context, step)

    for steps in [*assignment.rounds, [last] if last and last.model.loss_needs_norms else []]:
        context, gradient = None, ""
        for step in steps:
            # Modules barely overtake one another, so the tree of their centroids serves a whole round.
            stale = step.gradient != gradient or (step.rebuild and not step.by_module)
            context, gradient = gather(states, None if stale else context, step), step.gradient
            team.map(partial(advance, context, step), range(len(chunks)))
    shards, context = [], None
    if (store := assignment.store) is not None:
        shards = team.map(partial(snapshot.save, store=store, stem=assignment.stem), chunks, states)
    if not assignment.concludes:
        return Outcome(shards, states if team.is_local else None)
    if last is None:
        positions = np.concatenate([state.points[:, : outline.dims] for state in states])
        return Outcome(shards, positions=deal.leave(team, positions))
    measure = partial(iteration.losses, context=gather(states, None, last), step=last)
    return Outcome(losses=np.concatenate(team.map(measure, chunks, states)))


def _gather(
    team: Team,
    outline: Outline,
    cuts: Partition,
    chunks: Sequence[Chunk],
    visible: Bitmap | None,
    states: list[State],
    last: ForceContext | None,
    step: Step,
) -> ForceContext:
    """The barrier: the worker's force context, from what all chunks send it."""
    outgoing = team.map(partial(iteration.halos, step=step), chunks, states) if team.size > 1 else []
    messages = [
        states if worker == team.rank else [some[worker] for some in outgoing] for worker in range(team.size)
    ]
    halos = [halo for message in team.exchange(messages) for halo in message]
    visible_nodes = None if visible is None or step.by_module else visible.members()
    return iteration.gather(outline, cuts, halos, visible_nodes, last, step)
