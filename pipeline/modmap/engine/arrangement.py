"""The module order, which the nodes keep from the end of detection until they are published.

Nodes are sorted by component, then by their module's place in the tree, then by id. Most links then stay
within a block, so a worker has few ghost nodes, and a thread's reads stay in its cache.
"""

from typing import NamedTuple

import numpy as np

from modmap.arrays.blocks import block_count, even_bounds
from modmap.arrays.node_array import NodeArray, on_one_worker
from modmap.graph.components import Components, in_ranges
from modmap.graph.hierarchy import Grouping, Modules
from modmap.graph.network import Network
from modmap.settings import tuning
from modmap_tasks.engine import arrangement as tasks
from modmap_tasks.graph.arrays import offsets_of
from modmap_tasks.graph.labels import ranges
from modmap_tasks.modules.tree import ModuleTree


class Arrangement(NamedTuple):
    """Nodes that are sorted by group. A group is a module's share of one component."""

    components: Components
    tree: ModuleTree
    # Each group's first node, with the end of the last; its module; and each component's first group.
    group_offsets: NodeArray
    group_modules: NodeArray
    component_offsets: np.ndarray

    @property
    def groups(self) -> Grouping:
        return in_groups(self.components.labels, self.group_offsets)

    @property
    def modules(self) -> Modules:
        return Modules(self.groups.labels.lookup(self.group_modules), self.tree)

    @property
    def group_components(self) -> Components:
        """The components, as those of the groups."""
        return in_ranges(self.group_modules.numbers(), np.diff(self.component_offsets))


class Ordering(NamedTuple):
    """The way between the order of the ids and the module order."""

    arrangement: Arrangement
    # In the order of the ids, each node's place; and in module order, each node's number among the ids.
    places: NodeArray
    numbers: NodeArray

    def renumbered(self, network: Network) -> Network:
        return network.renumbered(self.places, self.numbers.bounds)

    def arranged(self, by_id: NodeArray) -> NodeArray:
        return by_id.take(self.numbers)

    def by_id(self, arranged: NodeArray) -> NodeArray:
        return arranged.take(self.places)


def order_by_module(network: Network, components: Components, modules: Modules) -> Ordering:
    runner = network.runner
    ranks, by_rank = on_one_worker(runner, tasks.depth_first, modules.tree)
    labels, keys = (
        components.labels.astype(np.int64) * len(ranks) + modules.finest.lookup(ranks)
    ).compacted()
    sums = labels.reduce(network.degree.map(tasks.size_and_work, tuning.NODE_WORK), len(keys))
    blocks = block_count(2 * network.link_count + network.size)
    *groups, bounds = on_one_worker(runner, tasks.line_up, keys, sums, by_rank, blocks)
    places = labels.ranks()
    numbers = places.inverse(bounds)
    return Ordering(
        Arrangement(in_ranges(numbers.numbers(), components.sizes), modules.tree, *groups), places, numbers
    )


def in_groups(like: NodeArray, offsets: NodeArray) -> Grouping:
    """The groups of nodes that start at these offsets."""
    return Grouping(like.numbers().map(ranges, offsets.entire()), len(offsets) - 1)


def singly(network: Network, component_sizes: np.ndarray) -> Arrangement:
    """Nodes that are sorted by component, each as a module of its own."""
    numbers = network.numbers()
    tree = ModuleTree(numbers.full(-1, np.int32), numbers, numbers.full(1, np.int64))
    offsets = NodeArray.counting(network.runner, even_bounds(network.size + 1)).astype(np.int64)
    return Arrangement(
        in_ranges(numbers, component_sizes), tree, offsets, numbers, offsets_of(component_sizes)
    )
