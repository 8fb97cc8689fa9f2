"""The connected components of a network. The driver has a few numbers for each, and none for a node."""

from typing import NamedTuple

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.graph.network import Network
from modmap_tasks.arrays.reducing import SUM
from modmap_tasks.graph import labels as label_tasks
from modmap_tasks.graph import moments
from modmap_tasks.graph.arrays import inverse, means_by, offsets_of


class Components(NamedTuple):
    """Each node's component, numbered from the largest, and their numbers of nodes."""

    labels: NodeArray
    sizes: np.ndarray

    def totals(self, values: NodeArray, how: int = SUM) -> np.ndarray:
        return self.labels.totals(values, len(self.sizes), how)

    def spread(self, table: np.ndarray) -> NodeArray:
        """Each node's row of a table of the components."""
        return self.labels.lookup(table)

    def among(self, chosen: NodeArray) -> "Components":
        """For sums and means over the `chosen` nodes alone."""
        return self._replace(labels=chosen.where(self.labels, -1))

    def centres_and_radii(
        self, positions: NodeArray, weights: NodeArray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each component's centre, and the root mean square of the distances from it."""
        found = self.labels.each_block(moments.of_block, positions, weights)
        # A row without weight gives every component a centre.
        names = np.concatenate([*(some for some, _ in found), [len(self.sizes) - 1]])
        rows = np.vstack([*(some for _, some in found), np.zeros(found[0][1].shape[1])])
        means, squares, mass = rows[:, :-2], rows[:, -2], rows[:, -1]
        centres = means_by(names, means, mass)
        squares = squares + mass * ((means - centres[names]) ** 2).sum(axis=1)
        return centres, np.sqrt(np.bincount(names, squares) / np.maximum(np.bincount(names, mass), 1e-300))

    def about_centres(self, positions: NodeArray, centres: np.ndarray, zooms: np.ndarray) -> NodeArray:
        """Each position's offset from its component's centre, times that component's zoom."""
        tables = (NodeArray.of(positions.runner, table).entire() for table in (centres, zooms))
        return positions.map(moments.about_centres, self.labels, *tables)

    def at_radii(self, positions: NodeArray, radii: np.ndarray, mass: NodeArray | None = None) -> NodeArray:
        """Each component about the origin, at its entry of `radii`."""
        centres, present = self.centres_and_radii(positions, mass)
        return self.about_centres(positions, centres, radii / np.maximum(present, 1e-9))


def components_of(network: Network) -> Components:
    pieces, lowest = network.together(label_tasks.components, None)
    if len(lowest) == 1:
        return in_ranges(network.numbers(), np.array([network.size]))
    sizes = pieces.totals(None, len(lowest)).astype(np.int64)
    order = np.argsort(-sizes, kind="stable")
    return Components(pieces.lookup(inverse(order)), sizes[order])


def in_ranges(numbers: NodeArray, sizes: np.ndarray) -> Components:
    """Components of nodes that are sorted by component."""
    offsets = NodeArray.of(numbers.runner, offsets_of(sizes))
    return Components(numbers.map(label_tasks.ranges, offsets.entire()), sizes)
