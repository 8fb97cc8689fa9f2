"""Personalised PageRank over degree, in batches of WIDTH origins."""

import numpy as np

from modmap_tasks.execution.team import Team
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.simd.jit import kernel
from modmap_tasks.simd.lanes import WIDTH, load_row, splat, store_row
from modmap_tasks.simd.prefetch import AHEAD, prefetch

RESTART, STEPS = 0.1, 40
# Origins times links: every step of every origin's walk passes over all the links.
_WORK = 1e9
# In a small network an exchange costs more than a step, so several batches share one, up to so many rows.
_ROWS_AT_ONCE = 1 << 18


def affordable_origins(links: float) -> int:
    return max(int(_WORK / max(links, 1)) // WIDTH, 1) * WIDTH


def in_turns(team: Team, share: Share, origins: int) -> list[range]:
    """The origins that a team handles at once. No result depends on them."""
    count = WIDTH * (max(_ROWS_AT_ONCE // int(share.workers[-1]), 1) if team.size > 1 else 1)
    return [range(start, min(start + count, origins)) for start in range(0, origins, count)]


def page_ranks(team: Team, share: Share, origins: np.ndarray) -> list[np.ndarray]:
    """For each origin, the ranks of the own nodes. The origin itself has 0."""
    size, batches = share.own.stop - share.own.start, -(-len(origins) // WIDTH)
    ranks, stepped = (np.zeros((batches, size, WIDTH), np.float32) for _ in range(2))
    own = np.flatnonzero((origins >= share.first) & (origins < share.first + size))
    at_origins = own // WIDTH, origins[own] - share.first, own % WIDTH

    def advance(block: CsrBlock) -> None:
        for before, after in zip(visible, stepped, strict=True):
            step(block.offsets, block.targets, before, after[share.rows_of(block)])

    for _ in range(STEPS):
        ranks[at_origins] += RESTART
        visible = np.ascontiguousarray(share.with_ghosts(team, ranks.swapaxes(0, 1)).swapaxes(0, 1))
        team.map(advance, share.blocks)
        ranks, stepped = stepped, ranks
    ranks[at_origins] = 0
    return [ranks[index // WIDTH, :, index % WIDTH] for index in range(len(origins))]


@kernel
def step(offsets: np.ndarray, neighbours: np.ndarray, ranks: np.ndarray, stepped: np.ndarray) -> None:
    """One step of WIDTH walks, for some rows.

    `ranks` of all nodes and their `stepped` are (n, WIDTH) float32.
    """
    last = len(neighbours) - 1
    for node in range(len(offsets) - 1):
        share = splat((1 - RESTART) / max(offsets[node + 1] - offsets[node], 1))
        total = splat(0.0)
        for link in range(offsets[node], offsets[node + 1]):
            prefetch(ranks, neighbours[min(link + AHEAD, last)])
            total = total + share * load_row(ranks, neighbours[link])
        store_row(stepped, node, total)
