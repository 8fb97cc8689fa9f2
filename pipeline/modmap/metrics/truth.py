"""The measures by which a layout compares its own maps of one network. Higher is better in all."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from modmap.arrays.node_array import NodeArray
from modmap.execution.footprint import GATHERED_LINKS
from modmap.graph.network import Network
from modmap.metrics import neighbours
from modmap.metrics.closeness import connected_closeness
from modmap.metrics.middle_scales import closest, shares
from modmap_tasks.execution import memory
from modmap_tasks.graph import blocks

_NODES, _LINKS, _ORIGINS = 3000, 200_000, 400
# Beyond this, the links stay on the workers, and the middle scales are not measured.
_MOST_LINKS = GATHERED_LINKS


class Truth:
    """Samples the network once, and then measures any positions against the same sample."""

    def __init__(self, network: Network) -> None:
        memory.trim()
        size, runner = network.size, network.runner
        degree = network.degree.whole()
        shuffled = np.random.default_rng(14).permutation(size)
        self._nodes = shuffled[degree[shuffled] > 0][:_NODES]
        self._links = np.hstack(runner.compute(network.map(blocks.every, network.link_count // _LINKS + 1)))
        self._closest: list[np.ndarray] = []
        self._has_all_links = network.link_count <= _MOST_LINKS
        if self._has_all_links:
            # No measure here needs the weights, which are most of the links' memory.
            targets = np.concatenate([runner.fetch(block).targets for block in network.blocks])
            offsets = np.concatenate([[0], np.cumsum(degree)]).astype(np.int32)
            self._rows = csr_array((np.ones(len(targets), bool), targets, offsets), (size, size))
        else:
            ends = np.hstack(runner.compute(network.map(blocks.entries_of, self._nodes)))
            self._rows = csr_array((np.ones(ends.shape[1], bool), tuple(ends)), (size, size))

    def __call__(self, rows: NodeArray) -> dict[str, float]:
        positions = rows.whole()
        if not len(self._nodes):
            return {}
        tree = KDTree(positions, balanced_tree=False)
        radii = np.linalg.norm(positions - positions.mean(axis=0), axis=1)
        scores = {
            "np1": neighbours.preservation(self._rows, tree, self._nodes) or 0.0,
            "closeness": connected_closeness(positions, self._links[0], self._links[1]).closeness,
            # It falls when a few nodes fly out.
            "compactness": float(np.quantile(radii, 0.95) / max(radii.max(), 1e-300)),
        }
        if self._has_all_links:
            self._closest = self._closest or closest(
                self._rows.indptr, self._rows.indices, self._nodes[:_ORIGINS], tree.indices
            )
            scores["district"], scores["region"] = shares(tree, self._nodes, self._closest)
        return scores
