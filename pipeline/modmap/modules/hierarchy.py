"""From groups of nodes to a tree of modules, which a worker builds."""

from collections.abc import Sequence

import numpy as np

from modmap.arrays.node_array import NodeArray, on_one_worker
from modmap.graph.hierarchy import Grouping, Modules
from modmap.graph.network import Network
from modmap.io.nodes.given_modules import GivenModules
from modmap_tasks.modules.given import given_tree
from modmap_tasks.modules.tree import leave_nested


def nest(finest: Grouping, coarser: Sequence[NodeArray | np.ndarray] = ()) -> Modules:
    """`coarser` has each group's label at every level above, from the top."""
    of_group, tree = on_one_worker(finest.labels.runner, leave_nested, finest.sums(), tuple(coarser))
    return Modules(finest.labels.lookup(of_group), tree)


def given_modules(given: GivenModules) -> Modules:
    """The user's own. Unlisted nodes share a module."""
    unlisted = len(given.labels)
    groups = Grouping((given.of_node >= 0).where(given.of_node, unlisted), unlisted + 1)
    of_group, tree = on_one_worker(
        groups.labels.runner, given_tree, groups.sums(), given.labels, given.nested
    )
    return Modules(groups.labels.lookup(of_group), tree)


def with_lone_nodes_together(groups: Grouping, network: Network) -> Grouping:
    """The nodes without links share one group, and do not have one each."""
    if network.linked_nodes == network.size:
        return groups
    return Grouping.by((network.degree > 0).where(groups.labels + 1, 0))
