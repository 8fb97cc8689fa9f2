"""A worker's part in a descent: one task runs whole rounds, and trades halos with its team at every step."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from modmap_tasks.engine import iteration, snapshot
from modmap_tasks.engine.chunk import Chunk, Outline, Partition
from modmap_tasks.engine.state import ForceContext, State, Step
from modmap_tasks.execution.store import Store
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.ghosts import Visible


class Assignment(NamedTuple):
    """What a task does after it has its states."""

    rounds: Sequence[Sequence[Step]]
    # Where it leaves a checkpoint, with a name for each of its chunks.
    store: Store | None = None
    names: Sequence[str] = ()
    # Whether it returns the positions, and the step that then measures the loss.
    concludes: bool = False
    last: Step | None = None


class Checkpoint(NamedTuple):
    store: Store
    shards: Sequence[snapshot.Shard]


def run(
    team: Team,
    outline: Outline,
    cuts: Partition,
    chunks: Sequence[Chunk],
    visible: Visible | None,
    origin: np.ndarray | Checkpoint | list[State],
    assignment: Assignment,
) -> dict[str, Any]:
    """Carry out the assignment from the worker's own rows of the positions, a checkpoint, or earlier states.

    Only a team in the driver's process gets its states back, so no task on a cluster changes its arguments.
    """
    if isinstance(origin, np.ndarray):
        rows = [origin[chunk.first - chunks[0].first :][: len(chunk.mass)] for chunk in chunks]
        states = team.map(iteration.begin, chunks, rows)
    elif isinstance(origin, Checkpoint):
        states = team.map(lambda chunk: snapshot.load(chunk, *origin), chunks)
    else:
        states = origin
    gather = partial(_gather, team, outline, cuts, chunks, visible)
    last = assignment.last
    for steps in [*assignment.rounds, [last] if last and last.model.loss_needs_norms else []]:
        context, gradient = None, ""
        for step in steps:
            # Modules barely overtake one another, so the tree of their centroids serves a whole round.
            stale = step.gradient != gradient or (step.rebuild and not step.by_module)
            context, gradient = gather(states, None if stale else context, step), step.gradient
            states = team.map(partial(iteration.advance, context=context, step=step), chunks, states)
    if (store := assignment.store) is not None:
        team.map(
            lambda chunk, state, name: snapshot.save(chunk, state, store, name),
            chunks,
            states,
            assignment.names,
        )
    if not assignment.concludes:
        return {"states": states} if team.is_local else {}
    if last is None:
        return {"positions": np.concatenate([state.points[:, : outline.dims] for state in states])}
    measure = partial(iteration.losses, context=gather(states, None, last), step=last)
    return {"losses": np.concatenate(team.map(measure, chunks, states))}


def _gather(
    team: Team,
    outline: Outline,
    cuts: Partition,
    chunks: Sequence[Chunk],
    visible: Visible | None,
    states: list[State],
    last: ForceContext | None,
    step: Step,
) -> ForceContext:
    """The barrier: the worker's force context, from what all chunks send it."""
    messages = [
        states
        if worker == team.rank
        else [iteration.halo(*both, worker, step) for both in zip(chunks, states, strict=True)]
        for worker in range(team.size)
    ]
    halos = [halo for message in team.exchange(messages) for halo in message]
    visible_nodes = None if visible is None or step.by_module else visible.nodes()
    return iteration.gather(outline, cuts, halos, visible_nodes, last, step)
