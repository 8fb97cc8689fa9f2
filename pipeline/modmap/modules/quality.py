"""How well a partition fits the network."""

from typing import NamedTuple

import numpy as np

from modmap.graph.hierarchy import Grouping
from modmap.graph.network import Network
from modmap_tasks.modules import quality as terms


class Quality(NamedTuple):
    """Newman's modularity; and the two-level map equation over that of a single module."""

    modularity: float
    relative_codelength: float


def quality(network: Network, modules: Grouping) -> Quality:
    total = network.total_strength
    if not total:
        return Quality(0.0, 1.0)
    flow = network.strength / total
    of_modules = modules.sums(flow.map(terms.beside, network.leaving(modules.labels) / total))
    exits, squares, coding = of_modules.map(terms.of_modules).sum()
    change = terms.plogp(np.array([exits]))[0] + coding
    return Quality(float(1 - exits - squares), float(1 - change / flow.map(terms.plogp).sum()))
