"""The order of the nodes in a descent, in which each module and each component is one range."""

from typing import NamedTuple

import numpy as np

from modmap.graph.arrays import inverse, means_by, offsets_of, stable_order
from modmap_tasks.engine import barnes_hut
from modmap_tasks.engine.chunk import Outline
from modmap_tasks.graph.labels import compact


def split_by_component(modules: np.ndarray, components: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each node's share of a module within one component, sorted by component; and theirs."""
    if not components.any():
        groups = compact(modules)
        return groups, np.zeros(groups.max() + 1, np.int32)
    keys, groups = np.unique(components.astype(np.int64) << 32 | modules, return_inverse=True)
    return groups.astype(np.int32), (keys >> 32).astype(np.int32)


def spatial_order(positions: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """An order within each range that keeps nearby points together."""
    points = np.zeros((len(positions), 4), np.float32)
    points[:, : positions.shape[1]] = positions
    return barnes_hut.build(points, offsets, 1).order


class Arrangement(NamedTuple):
    """Nodes sorted by group, a group being a module's share of one component."""

    order: np.ndarray
    # Each group's first node in that order, its component, and its centroid at the start.
    group_offsets: np.ndarray
    group_components: np.ndarray
    centroids: np.ndarray

    def outline(self, radii: np.ndarray) -> Outline:
        """An outline that holds each component about the origin."""
        component_offsets = offsets_of(np.bincount(self.group_components))
        return Outline(
            self.centroids.shape[1], self.group_offsets, component_offsets, radii, np.zeros((len(radii), 3))
        )


def arrange(modules: np.ndarray, components: np.ndarray, positions: np.ndarray) -> Arrangement:
    """Modules that start close together become adjacent, and so tend to share a chunk."""
    groups, group_components = split_by_component(modules, components)
    centroids = means_by(groups, positions)
    order = spatial_order(centroids, offsets_of(np.bincount(group_components)))
    groups = inverse(order)[groups]
    return Arrangement(
        stable_order(groups), offsets_of(np.bincount(groups)), group_components, centroids[order]
    )
