"""Personalised PageRank over degree, from WIDTH origins at once."""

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


def affordable_origins(links: float) -> int:
    return max(int(_WORK / max(links, 1)) // WIDTH, 1) * WIDTH


def page_ranks(team: Team, share: Share, origins: np.ndarray) -> np.ndarray:
    """For each own node, a column for each of up to WIDTH origins. The origin itself has 0."""
    ranks, stepped = (np.zeros((share.own.stop - share.own.start, WIDTH), np.float32) for _ in range(2))
    lanes = np.flatnonzero((origins >= share.first) & (origins < share.first + len(ranks)))
    rows = origins[lanes] - share.first

    def advance(block: CsrBlock) -> None:
        step(block.offsets, block.targets, visible, stepped[share.rows_of(block)])

    for _ in range(STEPS):
        ranks[rows, lanes] += RESTART
        visible = share.with_ghosts(team, ranks)
        team.map(advance, share.blocks)
        ranks, stepped = stepped, ranks
    ranks[rows, lanes] = 0
    return ranks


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
