"""Star contraction: some nodes are centres, and each of the others joins a centre next to it."""

import numpy as np

from modmap_tasks.arrays.steps import Own
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share


def centres(team: Team, share: Share, appeal: np.ndarray) -> Own:
    """Each node's centre: the neighbour whose `appeal` times the link's weight is highest.

    A node with an appeal above 0 is a centre. It stays by itself, and so does one with no centre next to it.
    """
    appeal, numbers = share.with_ghosts(team, appeal), share.with_ghosts(team, share.numbers())
    return Own(numbers[share.over_blocks(team, _centres_of, appeal)])


def _centres_of(block: CsrBlock, appeal: np.ndarray) -> np.ndarray:
    chosen = np.arange(block.nodes.start, block.nodes.stop)
    rows = block.sources() - block.first
    pulls, most = block.weights * appeal[block.targets], np.zeros(len(chosen))
    np.maximum.at(most, rows, pulls)
    best = np.flatnonzero((pulls == most[rows]) & (pulls > 0) & (appeal[block.nodes] == 0)[rows])
    joining, first = np.unique(rows[best], return_index=True)
    chosen[joining] = block.targets[best[first]]
    return chosen
