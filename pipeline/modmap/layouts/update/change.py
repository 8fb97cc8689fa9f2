"""How much each node's links have changed since the previous map."""

from typing import NamedTuple

import numpy as np

from modmap.arrays.node_array import NodeArray, adopted
from modmap.graph.network import Network
from modmap.graph.side_by_side import side_by_side
from modmap.io.nodes.previous import Previous
from modmap_tasks.changes import links as tasks

# So many links tell the unit of the weights.
_SAMPLE = 10_000


class Change(NamedTuple):
    """The share of the weight that came or went, from 0 to 1: at each node, and in the whole network."""

    of_node: NodeArray
    overall: float


def change_since(network: Network, previous: Previous) -> Change:
    old, gone = previous.last.links_today()
    ratios = np.concatenate(side_by_side(old, network, tasks.weight_ratios, _SAMPLE // len(old.blocks) + 1))
    # Weights in another unit are no change.
    unit = float(np.median(ratios)) if len(ratios) else 1.0
    found = side_by_side(old, network, tasks.changed_shares, unit, network.runner.store)
    shared = sum(weight for _, weight in found)
    total = max(unit * (old.total_strength + gone), network.total_strength)
    return Change(
        NodeArray(network.runner, network.bounds, adopted([piece for some, _ in found for piece in some])),
        round(max(1 - shared / total, 0.0), 6) if total else 0.0,
    )
