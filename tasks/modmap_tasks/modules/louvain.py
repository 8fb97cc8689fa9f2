"""The local moving of the Louvain method (Blondel et al. 2008), on a network that fits in one process."""

import numpy as np

from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.simd.jit import kernel

_MOST_VISITS = 4


@kernel
def move_nodes(
    graph: CsrBlock, volume: np.ndarray, costs: np.ndarray, order: np.ndarray, labels: np.ndarray
) -> None:
    """Move nodes to the neighbouring label that gains most modularity, until none moves.

    `volume` and `costs` are (n,) float64: a node pays its cost for each unit of volume that it joins. The
    (n,) int32 `labels` are below n, and change in place. `order` is the first queue of nodes. As in the
    Leiden method, a node is queued again only when a neighbour has moved.
    """
    _, offsets, targets, weights = graph
    size = len(labels)
    totals, ties = np.zeros(size), np.zeros(size)
    for row in range(size):
        totals[labels[row]] += volume[row]
    queue, queued, found = order.copy(), np.ones(size, np.uint8), np.empty(size + 1, np.uint32)
    head, waiting = 0, size
    # Where a network has no groups, nodes would trade places for long and gain next to nothing.
    for _ in range(_MOST_VISITS * size):
        if not waiting:
            break
        node = np.uint32(queue[head])
        head, waiting, queued[node] = head + 1 if head + 1 < size else 0, waiting - 1, 0
        own, count = np.uint32(labels[node]), np.uint64(0)
        for link in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
            label = np.uint32(labels[np.uint32(targets[link])])
            found[count] = label
            count += np.uint64(ties[label] == 0)
            ties[label] += max(weights[link], 1e-300)
        totals[own] -= volume[node]
        best, most = own, ties[own] - costs[node] * totals[own] + 1e-9 * volume[node]
        for k in range(count):
            gain = ties[found[k]] - costs[node] * totals[found[k]]
            if gain > most:
                best, most = found[k], gain
            ties[found[k]] = 0
        totals[best] += volume[node]
        if best != own:
            labels[node] = best
            for link in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
                other = np.uint32(targets[link])
                if not queued[other] and labels[other] != best:
                    queue[(head + waiting) % size], queued[other] = other, 1
                    waiting += 1


@kernel
def merged(graph: CsrBlock, labels: np.ndarray, members: np.ndarray, count: int) -> CsrBlock:
    """The network of `count` labels, without loops. `members` are the nodes, sorted by label."""
    _, offsets, targets, weights = graph
    new_offsets, slots = np.zeros(count + 1, np.int64), np.full(count, -1, np.int64)
    ends, sums = np.empty(len(targets), np.int32), np.empty(len(targets), np.float64)
    used = 0
    for node in members:
        own = labels[node]
        for link in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
            label = np.uint32(labels[np.uint32(targets[link])])
            if label != own:
                if slots[label] < new_offsets[own]:
                    slots[label], ends[used], sums[used] = used, label, 0.0
                    used += 1
                sums[slots[label]] += weights[link]
        new_offsets[own + 1] = used
    return CsrBlock(0, new_offsets, ends[:used].copy(), sums[:used].copy())


@kernel
def pieces(graph: CsrBlock, labels: np.ndarray) -> np.ndarray:
    """(n,) int32 labels 0, 1, ... of the connected pieces that the `labels` fall into."""
    _, offsets, targets, _ = graph
    found, stack = np.full(len(labels), -1, np.int32), np.empty(len(labels), np.int32)
    count = 0
    for first in range(len(labels)):
        if found[first] < 0:
            found[first], stack[0], top = count, first, 1
            while top:
                top -= 1
                node = stack[top]
                for link in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
                    other = np.uint32(targets[link])
                    if (found[other] < 0) & (labels[other] == labels[first]):
                        found[other], stack[top] = count, other
                        top += 1
            count += 1
    return found
