"""Local moving by a team: tally each group at its owner, and let half of the nodes choose theirs."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from modmap_tasks.execution.team import Team
from modmap_tasks.graph import ghosts
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.labels import compact, count_changes, leaving
from modmap_tasks.modules import map_equation


class Search(NamedTuple):
    """How long nodes move, with which coins, and where each worker's nodes start."""

    sweeps: int
    # The sweeps end once one of them moves no more nodes than this.
    settled: float
    seed: Sequence[int]
    workers: np.ndarray


def move_nodes(
    team: Team,
    blocks: Sequence[CsrBlock],
    near_blocks: Sequence[CsrBlock],
    flow: np.ndarray,
    labels: np.ndarray,
    search: Search,
) -> dict[str, Any]:
    """The labels of the worker's own nodes. `flow` and `labels` have a row for each of its visible nodes."""
    exports = [ghosts.exports(*block[:3], search.workers) for block in blocks]
    own = slice(near_blocks[0].first, near_blocks[-1].nodes.stop)
    for sweep in range(search.sweeps):
        salt, moved = int(np.random.default_rng([*search.seed, sweep]).integers(2**63)), 0
        # If all moved at once, two linked nodes would swap groups for ever.
        for half in range(2):
            exits = team.map(leaving, near_blocks, [labels] * len(blocks))
            awake = [
                map_equation.awake(block.first, some, salt, half)
                for block, some in zip(blocks, exits, strict=True)
            ]
            needed = None if team.size == 1 else _needed(near_blocks, awake, len(labels))
            places, names, groups, total_exit = _tally(team, labels, needed, own, flow[own], exits)
            choose = partial(_choose, flow, places, groups, total_exit)
            chosen = team.map(choose, near_blocks, awake)
            if names is not None:
                chosen = [
                    np.where(some, names[new], labels[block.nodes])
                    for block, some, new in zip(near_blocks, awake, chosen, strict=True)
                ]
            before = places if names is None else labels
            changes = sum(
                count_changes(before[b.nodes], new) for b, new in zip(near_blocks, chosen, strict=True)
            )
            messages = team.exchange(
                [
                    (
                        changes,
                        chosen
                        if worker == team.rank
                        else [new[rows[worker]] for new, rows in zip(chosen, exports, strict=True)],
                    )
                    for worker in range(team.size)
                ]
            )
            labels = np.concatenate([piece for _, pieces in messages for piece in pieces])
            moved += sum(count for count, _ in messages)
        if moved <= search.settled:
            break
    return {"labels": labels[own]}


def _choose(
    flow: np.ndarray,
    places: np.ndarray,
    groups: np.ndarray,
    total_exit: float,
    block: CsrBlock,
    awake: np.ndarray,
) -> np.ndarray:
    return map_equation.choose(block, flow, places, groups, total_exit, awake)


def _needed(blocks: Sequence[CsrBlock], awake: list[np.ndarray], size: int) -> np.ndarray:
    """The visible nodes whose groups matter now: those that are awake, and their neighbours."""
    marks = np.zeros(size, bool)
    for block, some in zip(blocks, awake, strict=True):
        map_equation.mark_neighbours(block, some, marks)
    return np.flatnonzero(marks)


def _tally(
    team: Team,
    labels: np.ndarray,
    needed: np.ndarray | None,
    own: slice,
    flow: np.ndarray,
    exits: list[np.ndarray],
) -> tuple[np.ndarray, np.ndarray | None, np.ndarray, float]:
    """The visible nodes' places in a table of their groups, the groups' labels, the table, and all exits.

    A group's owner adds up its nodes in their order, so the sums are the same in a team of any size.
    """
    totals, exit_flow = [float(some.sum()) for some in exits], np.concatenate(exits)
    if needed is None:
        # Without the groups that emptied, more of the table stays in the cache.
        places = compact(labels)
        groups = np.zeros((int(places.max()) + 1, 3))
        map_equation.tally(places, flow, exit_flow, groups)
        map_equation.add_codelengths(groups)
        return places, None, groups, max(sum(totals), np.finfo(float).tiny)

    places = np.zeros(len(labels), np.int32)
    places[needed], names, name_cuts = map_equation.distinct_by_owner(labels[needed], team.size)
    order, cuts = map_equation.by_owner(labels[own], team.size)
    rows, flow, exit_flow = labels[own][order] // team.size, flow[order], exit_flow[order]
    messages = team.exchange(
        [
            (totals, rows[a:b], flow[a:b], exit_flow[a:b], names[c:d] // team.size)
            for (a, b), (c, d) in zip(pairwise(cuts), pairwise(name_cuts), strict=True)
        ]
    )
    owned = np.zeros((max(int(message[1].max(initial=0)) for message in messages) + 1, 3))
    for _, *members, _ in messages:
        map_equation.tally(members[0], members[1], members[2], owned)
    map_equation.add_codelengths(owned)
    groups = np.concatenate(team.exchange([owned.take(message[-1], axis=0) for message in messages]))
    total_exit = max(sum(total for message in messages for total in message[0]), np.finfo(float).tiny)
    # Sleeping nodes have place 0, which must have a name even if nobody is awake.
    return places, names if len(names) else np.zeros(1, np.int32), groups, total_exit
