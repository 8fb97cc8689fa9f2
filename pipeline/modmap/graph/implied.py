"""Implied links: pairs that are not linked, but share so many neighbours that they might be.

A map that is fitted to the links alone pushes such a pair apart like any other. A link that the data missed
by chance then ends up longer than its neighbours suggest.
"""

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.graph.network import Network, new_shuffle, shuffle_read
from modmap.settings import tuning
from modmap_tasks.graph import implied


def affordable_depth(network: Network, reach: float) -> float:
    """From 1 to 0 as the network grows. `reach` multiplies the sizes at which that happens."""
    by_nodes = np.interp(network.size / reach, tuning.IMPLIED_NODES, (1, 0))
    return float(min(by_nodes, np.interp(network.link_count / reach, tuning.IMPLIED_LINKS, (1, 0))))


def with_implied_links(network: Network, votes: NodeArray, depths: NodeArray) -> Network:
    """The links and the implied ones. Their weights are pulls already, which need no norms.

    Each node pulls with its `votes` in all, and its depth, from 0 to 1, says how fully it gets implied links.
    """
    choice = implied.Choice(
        tuning.IMPLIED_PER_NODE, tuning.LEAST_STEP, tuning.LIKELIEST_PATH, tuning.HALF_LEAD
    )
    shuffle = new_shuffle(network.runner, network.bounds)
    written = network.each_member(
        implied.write_pulls, network.strength, votes, tuning.IMPLIED_PULL * depths, choice, shuffle
    )
    network.forget_ghosts()
    return shuffle_read(network.runner, shuffle, written)
