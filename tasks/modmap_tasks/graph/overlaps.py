"""How much the two ends of each link have in common, which ranks the links for the backbone.

Each measure is the same from either end, so both copies of a link agree without a shuffle.
"""

import numpy as np

from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.simd.hashing import mix_bits
from modmap_tasks.simd.jit import helper, kernel
from modmap_tasks.simd.lanes import WIDTH, fma, lane, load_row, splat


@helper
def _chance(node: int, salt: int) -> float:
    """A node's one draw from 0 to 1. It is in the sample of every neighbour whose rate is higher."""
    return np.float64(mix_bits(np.uint64(node + 1) ^ np.uint64(salt)) >> np.uint64(11)) / 2.0**53


@kernel
def sampled(block: CsrBlock, size: int, salt: int) -> CsrBlock:
    """About `size` entries of each row, or all of a shorter row. The weights are left out."""
    first, offsets, targets, _ = block
    new_offsets, kept = np.zeros(len(offsets), np.int64), np.empty(len(targets) + 1, np.int32)
    count = 0
    for row in range(len(offsets) - 1):
        rate = size / (offsets[row + 1] - offsets[row] + 1e-9)
        for link in range(offsets[row], offsets[row + 1]):
            kept[count] = targets[link]
            count += _chance(targets[link], salt) < rate
        new_offsets[row + 1] = count
    return CsrBlock(first, new_offsets, kept[:count].copy(), np.empty(0))


@kernel
def count_shared(
    block: CsrBlock, own: CsrBlock, other: CsrBlock, marks: np.ndarray, counts: np.ndarray
) -> None:
    """For the entries that lead to the rows of `other`, count the nodes in the samples of both ends.

    `own` is the block's sample. `marks` has a 0 for every node that a sample can hold.
    """
    stop = other.first + len(other.offsets) - 1
    for row in range(len(block.offsets) - 1):
        link, end = block.offsets[row], block.offsets[row + 1]
        high = end
        while link < high:
            middle = (link + high) >> 1
            link, high = (middle + 1, high) if block.targets[middle] < other.first else (link, middle)
        if link == end or block.targets[link] >= stop:
            continue
        for entry in range(own.offsets[row], own.offsets[row + 1]):
            marks[own.targets[entry]] = 1
        while link < end and block.targets[link] < stop:
            theirs, count = block.targets[link] - other.first, 0
            for entry in range(np.uint64(other.offsets[theirs]), np.uint64(other.offsets[theirs + 1])):
                count += marks[np.uint32(other.targets[entry])]
            counts[link] = count
            link += 1
        for entry in range(own.offsets[row], own.offsets[row + 1]):
            marks[own.targets[entry]] = 0


def cosines(block: CsrBlock, counts: np.ndarray, degree: np.ndarray, size: int) -> np.ndarray:
    """The shared neighbours, the two ends included, over the geometric mean of the degrees.

    `counts` come from samples of this `size`, and are exact where neither end has more neighbours.
    """
    ends = degree[block.sources()], degree[block.targets]
    shared = counts * np.maximum(np.maximum(*ends).astype(np.float32) / np.float32(size), 1)
    roots = [np.sqrt(end.astype(np.float32) + 1) for end in ends]
    return np.asarray((shared + 2) / (roots[0] * roots[1]))


@kernel
def smoothed(block: CsrBlock, vectors: np.ndarray) -> np.ndarray:
    """For each row, the mean of its neighbours' (nodes, 16) float32 `vectors`."""
    _, offsets, targets, _ = block
    means = np.empty((len(offsets) - 1, WIDTH), np.float32)
    for row in range(len(means)):
        total = splat(0)
        for link in range(offsets[row], offsets[row + 1]):
            total = total + load_row(vectors, targets[link])
        for k in range(WIDTH):
            means[row, k] = lane(total, k) / max(offsets[row + 1] - offsets[row], 1)
    return means


@kernel
def add_agreement(block: CsrBlock, sums: np.ndarray, near: np.ndarray, far: np.ndarray) -> np.ndarray:
    """`sums` plus, for each entry, the products of one end's `near` vector and the other end's `far`.

    If the vectors are random ones after one and after two steps, that estimates the paths of three links.
    """
    first, offsets, targets, _ = block
    added = np.empty(len(targets), np.float32)
    for row in range(len(offsets) - 1):
        for link in range(offsets[row], offsets[row + 1]):
            low, high = min(first + row, targets[link]), max(first + row, targets[link])
            products = fma(
                load_row(near, low), load_row(far, high), load_row(near, high) * load_row(far, low)
            )
            total = sums[link] if len(sums) else np.float32(0)
            for k in range(WIDTH):
                total += lane(products, k)
            added[link] = total
    return added
