"""Turning the children of a part towards the other parts that they are linked with."""

import numpy as np

from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.simd.jit import kernel


@kernel
def turn_outward(
    graph: CsrBlock, parents: np.ndarray, places: np.ndarray, sides: np.ndarray, sweeps: int
) -> np.ndarray:
    """Each child's side of its parent, after `sweeps` that average over its links.

    A link to a sibling counts as that sibling's side, and any other as the direction to the other parent.
    `parents` is (n,) int32. `places` are the parents' positions, and `sides` is (n, dims), both float64.
    """
    _, offsets, targets, weights = graph
    dims = sides.shape[1]
    for _ in range(sweeps):
        turned = np.zeros_like(sides)
        for child in range(len(sides)):
            own, total = parents[child], 0.0
            for link in range(offsets[child], offsets[child + 1]):
                other, square = targets[link], 1e-18
                for axis in range(dims):
                    square += (places[parents[other], axis] - places[own, axis]) ** 2
                for axis in range(dims):
                    outward = (places[parents[other], axis] - places[own, axis]) / np.sqrt(square)
                    side = sides[other, axis] if parents[other] == own else outward
                    turned[child, axis] += weights[link] * side
                total += weights[link]
            for axis in range(dims):
                turned[child, axis] = (sides[child, axis] + turned[child, axis] / max(total, 1e-300)) / 2
        sides = turned
    return sides
