"""Each node has a unit vector, and turns it towards its neighbours' and away from the whole network's."""

from functools import partial

import numpy as np

from modmap_tasks.arrays.steps import Own
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.simd.jit import kernel
from modmap_tasks.simd.lanes import WIDTH, load, load_bytes, store_bytes, total
from modmap_tasks.simd.prefetch import AHEAD, prefetch

DIMENSIONS = WIDTH
# The length of a vector. One byte for each dimension keeps the ghosts small.
_LENGTH = 127
# A node's pull on itself, as a share of its strength. Without it, two sides would swap vectors for ever.
_INERTIA = 0.1


def as_vectors(rows: np.ndarray) -> np.ndarray:
    return np.asarray(np.rint(_LENGTH * rows / np.linalg.norm(rows, axis=1, keepdims=True)), np.int8)


def relax(team: Team, share: Share, vectors: np.ndarray, total_strength: float, sweeps: int) -> Own:
    """The vectors after so many sweeps, in each of which all nodes turn at once."""
    vectors, mean = share.with_ghosts(team, vectors), np.zeros(DIMENSIONS)
    for _ in range(sweeps):
        turned, sums = zip(
            *team.map(partial(_turned, vectors, mean.astype(np.float32)), share.blocks), strict=True
        )
        vectors, notes = share.exchange(team, np.concatenate(turned), sums)
        mean = np.sum([some for note in notes for some in note], axis=0) / total_strength
    return Own(vectors[share.own])


@kernel
def _turned(vectors: np.ndarray, mean: np.ndarray, block: CsrBlock) -> tuple[np.ndarray, np.ndarray]:
    """The rows' new vectors, and their sum by strength."""
    first, offsets, targets, weights = block
    turned, sums = np.zeros((len(offsets) - 1, DIMENSIONS), np.int8), np.zeros(DIMENSIONS)
    centre, last = load(mean), np.uint64(max(len(targets) - 1, 0))
    for row in range(len(turned)):
        start, stop, strength = np.uint64(offsets[row]), np.uint64(offsets[row + 1]), 0.0
        for link in range(start, stop):
            strength += weights[link]
        if not strength:
            continue
        pull = load_bytes(vectors, first + row) * _INERTIA - centre
        for link in range(start, stop):
            prefetch(vectors, targets[min(link + np.uint64(AHEAD), last)])
            pull = pull + load_bytes(vectors, targets[link]) * (weights[link] / strength)
        store_bytes(turned, row, pull * (_LENGTH / np.sqrt(total(pull * pull) + 1e-9)))
        for axis in range(DIMENSIONS):
            sums[axis] += strength * turned[row, axis]
    return turned, sums


@kernel
def nearest(vectors: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """For each vector, the first of the `centres` that points most nearly its way."""
    found, columns = np.empty(len(vectors), np.int32), np.ascontiguousarray(centres.T).astype(np.float32)
    products = np.empty(len(centres), np.float32)
    for row in range(len(vectors)):
        products[:] = 0
        for axis in range(DIMENSIONS):
            value = np.float32(vectors[row, axis])
            for centre in range(len(products)):
                products[centre] += value * columns[axis, centre]
        found[row] = products.argmax()
    return found
