"""Where a new node enters a known map."""

import numpy as np

from modmap_tasks.graph.csr import CsrBlock


def neighbour_means(block: CsrBlock, positions: np.ndarray, first: int) -> tuple[np.ndarray, np.ndarray]:
    """The unplaced nodes that have placed neighbours, counted from `first`, and a position for each.

    That is the mean of the neighbours around the most central one. The mean of all of them
    would often fall in the empty space between two modules.
    """
    sources = block.sources()
    missing = np.isnan(positions[:, 0])
    links = np.flatnonzero(missing[sources])
    links = links[~missing[block.targets[links]]]
    rows, starts, which = np.unique(sources[links], return_index=True, return_inverse=True)
    if not len(rows):
        return rows, positions[:0]
    places = positions[block.targets[links]]
    weights = shares = block.weights[links] / np.maximum.reduceat(block.weights[links], starts)[which]
    for _ in range(8):
        means = np.add.reduceat(places * shares[:, None], starts) / np.add.reduceat(shares, starts)[:, None]
        shares = weights / (1 + ((places - means[which]) ** 2).sum(axis=1))
    return rows - block.first + first, means
