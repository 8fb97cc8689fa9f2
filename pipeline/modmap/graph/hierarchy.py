"""Nested groups of a network's nodes: on the workers during a layout, and in this process afterwards."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from modmap.arrays.node_array import NodeArray
from modmap.graph.network import Network
from modmap_tasks.graph import moments
from modmap_tasks.modules.tree import ModuleTree

_STORED_KEYS = ("finest", "parents", "ids", "sizes")


class Overlaps(NamedTuple):
    """The pairs of groups of two groupings that share nodes, how many they share, and each node's pair."""

    ours: np.ndarray
    theirs: np.ndarray
    sizes: np.ndarray
    of_node: NodeArray


class Grouping(NamedTuple):
    """Each node's group, of which there are `groups`."""

    labels: NodeArray
    groups: int

    @classmethod
    def of(cls, network: Network, labels: np.ndarray) -> "Grouping":
        """Hand the workers the labels 0, 1, ... of a network's nodes."""
        return cls(NodeArray.of(network.runner, labels, network.bounds), int(labels.max()) + 1)

    @classmethod
    def by(cls, keys: NodeArray) -> "Grouping":
        """A group for each distinct integer, in their order."""
        labels, distinct = keys.compacted()
        return cls(labels, len(distinct))

    def sums(self, values: NodeArray | None = None) -> NodeArray:
        """Of each group; without values, its size."""
        return self.labels.reduce(values, self.groups)

    def overlaps(self, other: "Grouping") -> Overlaps:
        """The pairs are brought here, so they must be few."""
        pairs, keys = (self.labels.astype(np.int64) * other.groups + other.labels).compacted()
        ours, theirs = np.divmod(keys.whole(), other.groups)
        return Overlaps(ours, theirs, pairs.totals(None, len(keys)), pairs)

    def means(self, values: NodeArray, weights: NodeArray | None = None) -> NodeArray:
        """Each group's mean row. A group without weight has 0."""
        sums = self.sums(values.map(moments.weighted, weights))
        return sums[:, :-1] / sums[:, -1:].map(np.maximum, 1e-300)


class Modules(NamedTuple):
    """Each node's finest module, and a tree of node arrays."""

    finest: NodeArray
    tree: ModuleTree

    @property
    def grouping(self) -> Grouping:
        return Grouping(self.finest, len(self.tree.parents))

    def stored(self) -> dict[str, Any]:
        """The arrays, under the names that checkpoints have for them."""
        return dict(zip(_STORED_KEYS, (self.finest, *self.tree), strict=False))

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> "Modules":
        finest, *columns = (stored[key] for key in _STORED_KEYS)
        return cls(finest, ModuleTree(*columns))


@dataclass(frozen=True)
class Hierarchy:
    """The modules of a finished map: each node's finest one, and the columns of a `ModuleTree`."""

    finest: np.ndarray
    parents: np.ndarray
    ids: np.ndarray
    names: pa.Array | None = None
    stability: np.ndarray | None = None

    @cached_property
    def tree(self) -> ModuleTree:
        sizes = np.bincount(self.finest, minlength=len(self.ids))
        return ModuleTree(self.parents, self.ids, sizes, self.names, self.stability)

    def ancestry(self) -> np.ndarray:
        return self.tree.ancestry()

    def cuts(self) -> list[np.ndarray]:
        return self.tree.cuts()

    def regions(self) -> np.ndarray:
        """Each node's region."""
        return np.asarray(self.cuts()[0][self.finest])
