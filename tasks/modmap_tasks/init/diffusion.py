"""Personalised PageRank from many origins at once, on a network that fits in one process."""

import numpy as np

from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.simd.jit import kernel


@kernel
def diffused(graph: CsrBlock, starts: np.ndarray, restart: float, steps: int) -> np.ndarray:
    """Each node's PageRank over its strength, in a column for each of the (n, walks) float32 `starts`.

    A node takes its neighbours' newest values, as in the method of Gauss and Seidel, which halves the steps.
    """
    _, offsets, targets, weights = graph
    values, sums = np.zeros(starts.shape, np.float32), np.empty(starts.shape[1], np.float32)
    for _ in range(steps):
        for node in range(len(values)):
            strength = 0.0
            for link in range(offsets[node], offsets[node + 1]):
                strength += weights[link]
            for walk in range(len(sums)):
                sums[walk] = np.float32(restart) * starts[node, walk]
            for link in range(offsets[node], offsets[node + 1]):
                share, other = np.float32((1 - restart) * weights[link] / strength), np.uint32(targets[link])
                for walk in range(len(sums)):
                    sums[walk] += share * values[other, walk]
            for walk in range(len(sums)):
                values[node, walk] = sums[walk]
    return values
