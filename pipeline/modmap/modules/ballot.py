"""The record of a search for regions, from which the confidence of each node follows."""

from typing import NamedTuple

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.graph.hierarchy import Grouping
from modmap.graph.network import Network
from modmap.modules.coarsening import Coarse, node_by_node
from modmap.modules.regions import ModuleGraph, Request, vote


class Ballot(NamedTuple):
    """What was searched again and again: a network of groups, each node's group, and the groups' regions in
    the repeats and in their consensus.
    """

    groups: ModuleGraph
    of_node: NodeArray
    repeats: np.ndarray
    agreed: np.ndarray

    @classmethod
    def on_nodes(cls, network: Network, request: Request) -> "Ballot":
        nodes = node_by_node(network)
        return cls(nodes, network.numbers(), *vote(network.runner, nodes, request))

    @classmethod
    def on_modules(cls, modules: Grouping, coarse: Coarse, request: Request) -> "Ballot":
        groups = modules.labels.lookup(coarse.groups)
        return cls(coarse.graph, groups, *vote(groups.runner, coarse.graph, request))

    @property
    def grouping(self) -> Grouping:
        return Grouping(self.of_node, len(self.agreed))

    @property
    def regions(self) -> Grouping:
        return Grouping(self.of_node.lookup(self.agreed.astype(np.int32)), int(self.agreed.max()) + 1)
