"""Local moving by a team: tally each group at its owner, and let half of the nodes choose theirs."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from modmap_tasks.arrays import routes
from modmap_tasks.arrays.steps import Own
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.graph.label_kernels import leaving
from modmap_tasks.graph.labels import count_changes
from modmap_tasks.modules import map_equation


class Search(NamedTuple):
    """How long nodes move, and with which coins."""

    sweeps: int
    # The sweeps end once one of them moves no more nodes than this.
    settled: float
    seed: Sequence[int]


def move_nodes(
    team: Team, share: Share, flow: np.ndarray, labels: np.ndarray, search: Search
) -> tuple[Own, int]:
    """Each node's group, from its `labels` at the start; and the number of groups."""
    flow, labels = share.with_ghosts(team, flow), share.with_ghosts(team, labels.astype(np.int32, copy=False))
    for sweep in range(search.sweeps):
        salt, moved = int(np.random.default_rng([*search.seed, sweep]).integers(2**63)), 0
        # If all moved at once, two linked nodes would swap groups for ever.
        for half in range(2):
            labels, counts = share.exchange(team, *_move_half(team, share, flow, labels, salt, half))
            moved += sum(counts)
        if moved <= search.settled:
            break
    places, names, _ = routes.compact(team, labels[share.own])
    return Own(places), sum(routes.from_all(team, len(names)))


def _move_half(
    team: Team, share: Share, flow: np.ndarray, labels: np.ndarray, salt: int, half: int
) -> tuple[np.ndarray, int]:
    """The own nodes' new labels, and how many have changed."""
    blocks, own = share.blocks, share.own
    exits, awake = zip(*team.map(partial(_wake, share, labels, salt, half), blocks), strict=True)
    needed = None if team.size == 1 else _needed(blocks, awake, len(labels))
    choose = partial(_choose, flow, labels, *_tally(team, labels, needed, own, flow[own], exits))
    chosen, changes = zip(*team.map(choose, blocks, awake), strict=True)
    return np.concatenate(chosen), sum(changes)


def _wake(
    share: Share, labels: np.ndarray, salt: int, half: int, block: CsrBlock
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's weight of links to other groups, and the rows that choose now."""
    exits = leaving(block, labels)
    return exits, map_equation.awake(share.first + share.rows_of(block).start, exits, salt, half)


def _choose(
    flow: np.ndarray,
    labels: np.ndarray,
    places: np.ndarray,
    names: np.ndarray | None,
    groups: np.ndarray,
    total_exit: float,
    block: CsrBlock,
    awake: np.ndarray,
) -> tuple[np.ndarray, int]:
    """The rows' new labels, and how many have changed. Without `names`, places serve as labels."""
    chosen = map_equation.choose(block, flow, places, groups, total_exit, awake)
    new = labels[block.nodes].copy()
    new[awake] = chosen if names is None else names[chosen]
    return new, count_changes(new, labels[block.nodes])


def _needed(blocks: Sequence[CsrBlock], awake: Sequence[np.ndarray], size: int) -> np.ndarray:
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
    exits: Sequence[np.ndarray],
) -> tuple[np.ndarray, np.ndarray | None, np.ndarray, float]:
    """The visible nodes' places in a table of their groups, the groups' labels, the table, and all exits.

    A group's owner adds up its nodes in their order, so the sums are the same in a team of any size.
    """
    totals, exit_flow = [float(some.sum()) for some in exits], np.concatenate(exits)
    if needed is None:
        groups = np.zeros((int(labels.max()) + 1, 2))
        map_equation.tally(labels, flow, exit_flow, groups)
        return labels, None, groups, max(sum(totals), np.finfo(float).tiny)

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
    owned = np.zeros((max(int(message[1].max(initial=0)) for message in messages) + 1, 2))
    for _, *members, _ in messages:
        map_equation.tally(members[0], members[1], members[2], owned)
    groups = np.concatenate(team.exchange([owned.take(message[-1], axis=0) for message in messages]))
    total_exit = max(sum(total for message in messages for total in message[0]), np.finfo(float).tiny)
    return places, names, groups, total_exit
