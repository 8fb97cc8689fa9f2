"""Local moving by a team: tally each group at its owner, and let half of the nodes choose theirs."""

from collections.abc import Sequence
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
        salt, moved = np.random.default_rng([*search.seed, sweep]).integers(2**63), 0
        # If all moved at once, two linked nodes would swap groups for ever.
        for half in range(2):
            exits = team.map(leaving, near_blocks, [labels] * len(blocks))
            places, names, groups, total_exit = _tally(team, labels, own, flow[own], exits)

            def choose(block: CsrBlock, first: int, exit_flow: np.ndarray) -> np.ndarray:
                # The closure runs before the loop goes on.
                awake = map_equation.awake(first, exit_flow, int(salt), half)  # noqa: B023
                return map_equation.choose(block, flow, places, groups, total_exit, awake)  # noqa: B023

            chosen = team.map(choose, near_blocks, [block.first for block in blocks], exits)
            changes = sum(
                count_changes(places[b.nodes], new) for b, new in zip(near_blocks, chosen, strict=True)
            )
            chosen = chosen if names is None else [names[new] for new in chosen]
            letters = team.exchange(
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
            labels = np.concatenate([piece for _, pieces in letters for piece in pieces])
            moved += sum(count for count, _ in letters)
        if moved <= search.settled:
            break
    return {"labels": labels[own]}


def _tally(
    team: Team, labels: np.ndarray, own: slice, flow: np.ndarray, exits: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray | None, np.ndarray, float]:
    """The visible nodes' places in a table of their groups, the groups' labels, the table, and all exits.

    A group's owner adds up its nodes in their order, so the sums are the same in a team of any size.
    """
    totals, exit_flow = [float(some.sum()) for some in exits], np.concatenate(exits)
    if team.size == 1:
        # Without the groups that emptied, more of the table stays in the cache.
        places = compact(labels)
        groups = np.zeros((int(places.max()) + 1, 3))
        map_equation.tally(places, flow, exit_flow, groups)
        map_equation.add_codelengths(groups)
        return places, None, groups, max(sum(totals), np.finfo(float).tiny)

    places, names, name_cuts = map_equation.distinct_by_owner(labels, team.size)
    order, cuts = map_equation.by_owner(labels[own], team.size)
    rows, flow, exit_flow = labels[own][order] // team.size, flow[order], exit_flow[order]
    letters = team.exchange(
        [
            (totals, rows[a:b], flow[a:b], exit_flow[a:b], names[c:d] // team.size)
            for (a, b), (c, d) in zip(pairwise(cuts), pairwise(name_cuts), strict=True)
        ]
    )
    owned = np.zeros((max(int(letter[-1].max(initial=0)) for letter in letters) + 1, 3))
    for _, *members, _ in letters:
        map_equation.tally(members[0], members[1], members[2], owned)
    map_equation.add_codelengths(owned)
    groups = np.concatenate(team.exchange([owned.take(letter[-1], axis=0) for letter in letters]))
    return (
        places,
        names,
        groups,
        max(sum(total for letter in letters for total in letter[0]), np.finfo(float).tiny),
    )
