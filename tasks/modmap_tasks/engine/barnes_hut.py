"""Barnes-Hut trees, the source of every kind of repulsion: build one, sum its moments, and walk it.

References: Barnes and Hut (1986); van der Maaten (2014) for their use in t-SNE.
"""

import numpy as np

from modmap_tasks.engine.cells import Topology, Tree, divide, sum_moments
from modmap_tasks.engine.repulsion import Walk, repel

# A leaf this large holds a whole tree, which makes the repulsion exact.
ONE_LEAF = 2**31 - 1
# A leaf's pairs fill the vectors and are exact, so leaves this large take about as long as small ones.
NODES_IN_LEAF, CENTROIDS_IN_LEAF = 96, 64


def build(points: np.ndarray, offsets: np.ndarray, leaf_size: int) -> Topology:
    """One tree for each range `offsets[t]:offsets[t + 1]` of the (n, 4) float32 `points`."""
    topology = Topology(
        np.empty(len(points), np.int32),
        np.empty((2 * len(points), 4), np.int32),
        np.empty(len(offsets), np.int64),
    )
    count = divide(points, offsets, leaf_size, topology)
    return topology._replace(cells=topology.cells[:count].copy())


def with_moments(topology: Topology, points: np.ndarray, mass: np.ndarray, theta: float) -> Tree:
    """Fill `topology`. A node at distance d will open a cell whose radius exceeds `theta`·√(1 + d²).

    The 1 is the width of the similarity, which is smooth within it. So a map that is still small opens few.
    """
    tree = Tree(
        topology, np.empty((len(topology.cells), 6), np.float32), np.empty((len(points), 5), np.float32)
    )
    sum_moments(points, mass, theta, tree)
    return tree


def add_repulsion(
    tree: Tree,
    walk: Walk,
    points: np.ndarray,
    field: np.ndarray,
    *,
    dims: int,
    global_norm: bool,
    core: float | None = None,
    logs: bool | None = None,
) -> int:
    """Add the tree's repulsion and Z to `field`, as `repel` describes; return the number of pairs."""
    return repel(
        points, walk, tree, field, None if global_norm else True, True if dims == 3 else None, core, logs
    )
