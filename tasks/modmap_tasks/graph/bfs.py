"""Many breadth-first searches at once: a node has one bit for each search that has reached it."""

import numpy as np

from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.simd.jit import kernel
from modmap_tasks.simd.lanes import WIDTH, count_bits, load_row, only, splat, store_row
from modmap_tasks.simd.prefetch import AHEAD, prefetch

# Two words of 64 bits for each node.
SEARCHES = 128
ALL = np.uint64(2**64 - 1)


@kernel
def expand(block: CsrBlock, reached: np.ndarray) -> np.ndarray:
    """The rows' bits after one more hop."""
    first, offsets, targets, _ = block
    further = np.empty((len(offsets) - 1, 2), np.uint64)
    last = np.uint64(len(targets) - 1)
    for row in range(len(further)):
        low, high = reached[first + row, 0], reached[first + row, 1]
        if low & high != ALL:
            for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
                prefetch(reached, targets[min(link + np.uint64(AHEAD), last)])
                other = np.uint32(targets[link])
                low, high = low | reached[other, 0], high | reached[other, 1]
        further[row, 0], further[row, 1] = low, high
    return further


@kernel
def record(
    before: np.ndarray, after: np.ndarray, hop: int, groups: np.ndarray, hops: np.ndarray, found: np.ndarray
) -> None:
    """For each bit that is new, add `hop` to its column of the group's `hops`, and 1 to its `found`."""
    blocks, hop_lanes = SEARCHES // WIDTH, splat(hop)
    for node in range(len(before)):
        for word in range(2):
            bits = after[node, word] ^ before[node, word]
            if bits:
                group = np.int64(groups[node])
                for block in range(blocks // 2):
                    row = group * blocks + word * (blocks // 2) + block
                    new = only(np.uint16(bits >> np.uint64(WIDTH * block)), hop_lanes)
                    store_row(hops, row, load_row(hops, row) + new)
                found[group] += count_bits(bits)


def step_outward(block: CsrBlock, frontier: np.ndarray) -> np.ndarray:
    """The neighbours of the block's nodes in `frontier`. Both are (n,) int64 keys: search << 32 | node."""
    rows = (frontier & 0xFFFFFFFF) - block.first
    inside = (rows >= 0) & (rows < len(block.offsets) - 1)
    starts, counts = (
        block.offsets[rows[inside]],
        block.offsets[rows[inside] + 1] - block.offsets[rows[inside]],
    )
    entries = np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)
    return np.asarray(np.repeat(frontier[inside] >> 32 << 32, counts) | block.targets[entries])
