"""Nested groups of a network's nodes: on the workers during a layout, and in this process afterwards."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmap.arrays.node_array import NodeArray
from modmap_tasks.graph import moments
from modmap_tasks.modules.tree import ModuleTree


class Grouping(NamedTuple):
    """Each node's group, of which there are `groups`."""

    labels: NodeArray
    groups: int

    @classmethod
    def by(cls, keys: NodeArray) -> "Grouping":
        """A group for each distinct integer, in their order."""
        labels, distinct = keys.compacted()
        return cls(labels, len(distinct))

    def sums(self, values: NodeArray | None = None) -> NodeArray:
        """Of each group; without values, its size."""
        return self.labels.reduce(values, self.groups)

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


@dataclass(frozen=True)
class Hierarchy:
    """The modules of a finished map: each node's finest one, and the columns of a `ModuleTree`."""

    finest: np.ndarray
    parents: np.ndarray
    ids: np.ndarray
    names: pa.Array | None = None

    @cached_property
    def tree(self) -> ModuleTree:
        return ModuleTree(
            self.parents, self.ids, np.bincount(self.finest, minlength=len(self.ids)), self.names
        )

    def ancestry(self) -> np.ndarray:
        return self.tree.ancestry()

    def cuts(self) -> list[np.ndarray]:
        return self.tree.cuts()

    def regions(self) -> np.ndarray:
        """Each node's region."""
        return np.asarray(self.cuts()[0][self.finest])
