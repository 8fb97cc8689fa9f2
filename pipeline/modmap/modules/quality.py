"""How well a partition fits the network."""

from typing import NamedTuple

import numpy as np

from modmap.graph.network import Network


class Quality(NamedTuple):
    """Newman's modularity; and the two-level map equation over that of a single module."""

    modularity: float
    relative_codelength: float


def quality(network: Network, labels: np.ndarray) -> Quality:
    total = network.strength.sum()
    if not total:
        return Quality(0.0, 1.0)
    flow = np.bincount(labels, network.strength) / total
    exits = np.bincount(labels, network.leaving(labels)) / total
    change = _plogp(exits.sum(keepdims=True)) - 2 * _plogp(exits) + _plogp(exits + flow)
    return Quality(float(1 - exits.sum() - (flow**2).sum()), 1 - change / _plogp(network.strength / total))


def _plogp(shares: np.ndarray) -> float:
    shares = shares[shares > 0]
    return float((shares * np.log(shares)).sum())
