"""Kernels for a consensus of repeated searches.

A *ballot* is a row of a sparse matrix with a column for each region of each repeat: the number of a group's
nodes that the repeat put there. The product of two ballots counts the pairs that the repeats kept together.
"""

import numpy as np

from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.simd.hashing import link_coin
from modmap_tasks.simd.jit import kernel

# What is left of a dropped link, so that a leaf still follows its only neighbour.
_TRACE = 1e-3
# A neighbour whose link has less than this share of a row's heaviest is not worth asking.
_WEAK_TIE = 0.3


@kernel
def shaken(graph: CsrBlock, salt: int, share: float, grain: float) -> tuple[np.ndarray, np.ndarray]:
    """The weights with a random `share` of the links weakened, and the weight that each node has lost.

    A link that sums n links of weight `grain` loses √n of them, which is how a count varies.
    """
    _, offsets, targets, weights = graph
    left, lost = weights.copy(), np.zeros(len(offsets) - 1)
    for node in range(len(lost)):
        for link in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
            if link_coin(node, targets[link], salt) < share:
                loss = min(weights[link] * (1 - _TRACE), np.sqrt(weights[link] * grain))
                left[link] -= loss
                lost[node] += loss
    return left, lost


@kernel
def pooled(ballots: CsrBlock, labels: np.ndarray, members: np.ndarray, count: int, columns: int) -> CsrBlock:
    """The ballots of `count` labels. `members` are the rows, sorted by label."""
    _, offsets, targets, weights = ballots
    new_offsets, slots = np.zeros(count + 1, np.int64), np.full(columns, -1, np.int64)
    ends, sums, used = np.empty(len(targets), np.int32), np.zeros(len(targets)), 0
    for row in members:
        for entry in range(offsets[row], offsets[row + 1]):
            column = targets[entry]
            if slots[column] < new_offsets[labels[row]]:
                slots[column], ends[used] = used, column
                used += 1
            sums[slots[column]] += weights[entry]
        new_offsets[labels[row] + 1] = used
    return CsrBlock(0, new_offsets, ends[:used].copy(), sums[:used].copy())


@kernel
def wishes(
    graph: CsrBlock,
    ballots: CsrBlock,
    mass: np.ndarray,
    labels: np.ndarray,
    members: np.ndarray,
    totals: CsrBlock,
    column_count: int,
    quorum: float,
) -> np.ndarray:
    """For each row, its own label or a neighbour's, whichever agrees with it most; -1 if none does.

    Two nodes agree by the number of repeats that kept them together, less the `quorum`. `totals` are the
    pooled ballots, and `members` the rows sorted by label.
    """
    _, offsets, targets, weights = graph
    _, starts, columns, votes = ballots
    size = len(labels)
    chosen, most, asked = np.full(size, -1, np.int32), np.zeros(size), np.full(size, -1, np.int32)
    counts, sizes = np.zeros(column_count), np.zeros(len(totals.offsets) - 1)
    weak = np.zeros(size)
    for group in range(size):
        sizes[labels[group]] += mass[group]
        for link in range(np.uint64(offsets[group]), np.uint64(offsets[group + 1])):
            weak[group] = max(weak[group], _WEAK_TIE * weights[link])
    start = 0
    for label in range(len(sizes)):
        for entry in range(totals.offsets[label], totals.offsets[label + 1]):
            counts[totals.targets[entry]] = totals.weights[entry]
        while start < size and labels[members[start]] == label:
            member, start = members[start], start + 1
            # The first turn is the member's own.
            for link in range(offsets[member] - 1, offsets[member + 1]):
                row = np.uint32(member if link < offsets[member] else targets[link])
                if asked[row] == label or (row != member and weights[link] < weak[row]):
                    continue
                asked[row], is_own = label, labels[row] == label
                # Counts are whole numbers, so the small bonus only breaks ties.
                gain = 1e-3 * is_own - quorum * mass[row] * (sizes[label] - is_own * mass[row])
                for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                    gain += votes[entry] * counts[np.uint32(columns[entry])]
                if is_own:
                    for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                        gain -= votes[entry] * votes[entry]
                if gain > most[row]:
                    chosen[row], most[row] = label, gain
        for entry in range(totals.offsets[label], totals.offsets[label + 1]):
            counts[totals.targets[entry]] = 0
    return chosen
