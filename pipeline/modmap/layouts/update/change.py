"""How much each node's links have changed since the previous map."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.execution.tasks import Task
from modmap.graph.network import LinkList, Network
from modmap.io.nodes.previous import Previous
from modmap_tasks.graph import blocks


class Change(NamedTuple):
    """The share of the weight that came or went, from 0 to 1: at each node, and in the whole network."""

    of_node: NodeArray
    overall: float


def change_since(network: Network, previous: Previous) -> Change:
    # The last entry stands for the nodes that are gone.
    before, shared = np.zeros((2, network.size + 1))
    unit = None
    for links in previous.links():
        now = _weights_now(network, links)
        if unit is None and now.any():
            # Weights in another unit are no change.
            some = np.flatnonzero(now)[:: len(now) // 10_000 + 1]
            unit = float(np.median(now[some] / links.weights[some]))
        weights = links.weights * (unit or 1)
        common = np.minimum(weights, now)
        for ends in (links.sources, links.targets):
            np.add.at(before, ends, weights)
            np.add.at(shared, ends, common)
    strength = network.strength.whole()
    larger, total = np.maximum(before[:-1], strength), max(before.sum(), network.total_strength)
    lost = np.divide(larger - shared[:-1], larger, out=np.zeros(network.size), where=larger > 0)
    return Change(
        NodeArray.of(network.runner, lost, network.bounds),
        round(float(1 - shared.sum() / total), 6) if total else 0.0,
    )


def _weights_now(network: Network, links: LinkList) -> np.ndarray:
    """Today's weight of each link, or 0."""
    order = np.argsort(links.sources, kind="stable")
    cuts = np.searchsorted(links.sources[order], network.bounds)
    asked = [
        (order[start:stop], block, holder)
        for (start, stop), block, holder in zip(
            pairwise(cuts), network.blocks, range(len(network.blocks)), strict=True
        )
        if start < stop
    ]
    tasks = [
        Task(blocks.weights_of, block, links.sources[rows], links.targets[rows], worker=holder)
        for rows, block, holder in asked
    ]
    weights = np.zeros(len(order))
    for (rows, _, _), found in zip(asked, network.runner.compute(tasks) if tasks else [], strict=True):
        weights[rows] = found
    return weights
