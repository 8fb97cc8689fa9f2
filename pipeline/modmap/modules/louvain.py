"""Groups of high modularity in a small network, by the Louvain method with multilevel refinement.

igraph has this too, but it cannot divide many parts of a network at once, each by its own null model. It also
takes longer to load than this takes to run.
"""

import numpy as np

from modmap.graph.local import within
from modmap_tasks.graph.arrays import stable_order
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.labels import compact
from modmap_tasks.modules import louvain as kernels


def louvain(graph: CsrBlock, volume: np.ndarray, price: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each node's group; every group is connected.

    Two nodes gain by sharing a group if their link outweighs the product of their volumes and the `price`,
    which is the resolution over the total volume. Linked nodes must have the same price.
    """
    return kernels.pieces(graph, _multilevel(graph, volume, price, rng))


def _multilevel(
    graph: CsrBlock, volume: np.ndarray, price: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    size = len(volume)
    labels = compact(_moved(graph, volume, price, np.arange(size), rng))
    if labels.max() + 1 == size:
        return labels
    coarse_price = np.empty(labels.max() + 1)
    coarse_price[labels] = price
    above = _multilevel(merged(graph, labels), np.bincount(labels, volume), coarse_price, rng)
    return _moved(graph, volume, price, above[labels], rng)


def improved(
    graph: CsrBlock, volume: np.ndarray, price: np.ndarray, labels: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The `labels` after local moving, cut into their connected pieces."""
    return kernels.pieces(graph, _moved(graph, volume, price, labels, rng))


def _moved(
    graph: CsrBlock, volume: np.ndarray, price: np.ndarray, labels: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    labels = labels.astype(np.int32)
    kernels.move_nodes(graph, volume, price * volume, rng.permutation(len(labels)).astype(np.int32), labels)
    return labels


def divided(graph: CsrBlock, labels: np.ndarray, resolution: float, rng: np.random.Generator) -> np.ndarray:
    """Every label divided by modularity, as if it were a network of its own."""
    inside = within(graph, labels)
    volume = np.bincount(inside.sources(), inside.weights, len(labels))
    return louvain(inside, volume, resolution / np.maximum(np.bincount(labels, volume), 1e-300)[labels], rng)


def merged(graph: CsrBlock, labels: np.ndarray) -> CsrBlock:
    """The network of the labels 0, 1, ..."""
    return kernels.merged(graph, labels.astype(np.int32), stable_order(labels), int(labels.max()) + 1)
