"""The workers' side of the implied links: the nodes that a random walk most likely reaches in two steps.

With equal weights, that ranks a node's candidates by resource allocation (Zhou, Lü and Zhang 2009).
"""

from typing import NamedTuple

import numpy as np

from modmap_tasks.execution.team import Team
from modmap_tasks.graph import blocks
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.graph.shuffle import Entries, Shuffle, Written
from modmap_tasks.simd.jit import kernel

# Sums of the same chances in another order differ by far less than this.
_ROUNDING = 1e-12


class Choice(NamedTuple):
    """How implied links are chosen. `modmap.settings.tuning` explains the numbers."""

    links_per_node: int
    least_step: float
    likeliest_path: float
    half_lead: float


def write_pulls(
    team: Team,
    share: Share,
    strength: np.ndarray,
    votes: np.ndarray,
    most: np.ndarray,
    choice: Choice,
    shuffle: Shuffle,
) -> list[Written]:
    """Write the network's links and the implied ones, with the sum of both ends' pulls as their weights.

    Each node pulls with its `votes` in all. Its implied links have up to `most` times the pull of its own.
    """
    size = int(share.workers[-1])
    names = np.arange(size, dtype=np.int32) if share.visible is None else share.visible.members()

    def likely_steps(block: CsrBlock) -> CsrBlock:
        chances = block.weights / np.repeat(strength[share.rows_of(block)], np.diff(block.offsets))
        kept = np.flatnonzero(chances >= choice.least_step)
        return CsrBlock(0, np.searchsorted(kept, block.offsets), names[block.targets[kept]], chances[kept])

    own = blocks.join(team.map(likely_steps, share.blocks))
    steps = blocks.join(
        team.exchange(
            [own if rank == team.rank else blocks.taken(own, rows) for rank, rows in enumerate(share.exports)]
        )
    )
    places = np.zeros(size, np.int32)
    places[names] = np.arange(len(names))
    found = team.map(lambda block: leads_of(block, steps, names, places, choice), share.blocks)
    targets, leads = (np.concatenate(column) for column in zip(*found, strict=True))
    # A node whose candidates barely stand out gives them less, so no small change flips its pulls.
    pulls = leads * (most / (leads.sum(axis=1) + choice.half_lead))[:, None]
    totals = (1 + pulls.sum(axis=1)) / votes
    strengths, all_totals = share.with_ghosts(team, strength), share.with_ghosts(team, totals)

    def own_links(block: CsrBlock) -> Entries:
        ends = block.sources(), block.targets
        near, far = (block.weights / strengths[end] / all_totals[end] for end in ends)
        return names[ends[0]], names[ends[1]], near + far

    rows, columns = np.nonzero(pulls)
    return shuffle.write(map(own_links, share.blocks)) + shuffle.write_both_ways(
        share.numbers()[rows], targets[rows, columns], pulls[rows, columns] / totals[rows]
    )


@kernel
def leads_of(
    block: CsrBlock, steps: CsrBlock, names: np.ndarray, places: np.ndarray, choice: Choice
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's best unlinked nodes, and by how much their scores exceed the best one that is left out.

    Nodes that tie with that one lead by 0, so the leaves of a hub are given no structure. `steps` has a row
    of chances for each visible node, and its targets are numbers in the whole network. `names` gives those
    numbers of the visible nodes, and `places` is its inverse.
    """
    first, offsets, neighbours, _ = block
    (_, starts, ends, chances), count = steps, choice.links_per_node
    targets, leads = np.zeros((len(offsets) - 1, count), np.int32), np.zeros((len(offsets) - 1, count))
    # For each node: the sum of the paths' chances, and the highest.
    paths, reached = np.zeros((len(places), 2)), np.empty(len(places) + 1, np.int32)
    best, nodes = np.empty(count + 2), np.zeros(count + 2, np.int32)
    for row in range(len(leads)):
        found = 0
        for step in range(starts[first + row], starts[first + row + 1]):
            middle = places[ends[step]]
            for second in range(np.uint64(starts[middle]), np.uint64(starts[middle + 1])):
                node, chance = np.uint32(ends[second]), chances[step] * chances[second]
                reached[np.uint32(found)] = node
                found += paths[node, 0] == 0
                paths[node, 0] += chance
                paths[node, 1] = max(paths[node, 1], chance)
        paths[names[first + row], 0] = 0
        for link in range(offsets[row], offsets[row + 1]):
            paths[names[neighbours[link]], 0] = 0
        for place in range(len(best)):
            best[place] = 0
        for entry in range(found):
            node = np.uint32(reached[entry])
            score, place = paths[node, 0] - (1 - choice.likeliest_path) * paths[node, 1], count + 1
            paths[node, 0] = paths[node, 1] = 0
            while place and best[place - 1] < score:
                best[place], nodes[place] = best[place - 1], nodes[place - 1]
                place -= 1
            best[place], nodes[place] = score, node
        for place in range(count):
            if best[place] > best[count] + _ROUNDING:
                targets[row, place], leads[row, place] = nodes[place], best[place] - best[count]
    return targets, leads
