"""Kernels over the labels of a block's nodes and of their neighbours."""

import numpy as np

from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.simd.jit import kernel
from modmap_tasks.simd.prefetch import AHEAD, prefetch

_FLAGS = np.array([0.0, 1.0])


@kernel
def leaving(block: CsrBlock, labels: np.ndarray) -> np.ndarray:
    """For each row, the weight of its links to nodes with another label."""
    first, offsets, targets, weights = block
    totals = np.empty(len(offsets) - 1, np.float64)
    for row in range(len(totals)):
        own, total = labels[first + row], 0.0
        for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            prefetch(labels, targets[min(link + np.uint64(AHEAD), np.uint64(len(targets) - 1))])
            # A product with a comparison would be compiled into a branch, which cannot be predicted.
            total += weights[link] * _FLAGS[np.uint8(labels[np.uint32(targets[link])] != own)]
        totals[row] = total
    return totals


@kernel
def join_linked(block: CsrBlock, stop: int, among: np.ndarray, roots: np.ndarray) -> None:
    """Union-find over the block's links, of which those between own nodes, which end at `stop`, count once.

    Only the nodes that `among` marks are joined, or all if it is empty. A root is its set's lowest node.
    """
    first, offsets, targets, _ = block
    last = np.uint64(len(targets) - 1)
    for row in range(len(offsets) - 1):
        a = node = first + row
        if len(among) and not among[node]:
            continue
        for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            prefetch(roots, targets[min(link + np.uint64(AHEAD), last)])
            b = int(targets[link])
            if node < b < stop or roots[b] == a or (len(among) and not among[b]):
                continue
            while roots[a] != a:
                roots[a] = roots[roots[a]]
                a = roots[a]
            while roots[b] != b:
                roots[b] = roots[roots[b]]
                b = roots[b]
            roots[max(a, b)] = min(a, b)
            a = min(a, b)


@kernel
def flatten(roots: np.ndarray) -> None:
    for node in range(len(roots)):
        roots[node] = roots[roots[node]]


@kernel
def unite(roots: np.ndarray, partners: np.ndarray) -> None:
    """Join each node's set with its partner's; `roots` then names each set's lowest node."""
    for node in range(len(roots)):
        a, b = roots[node], partners[node]
        while roots[a] != a:
            roots[a] = roots[roots[a]]
            a = roots[a]
        while roots[b] != b:
            roots[b] = roots[roots[b]]
            b = roots[b]
        roots[max(a, b)] = min(a, b)
    flatten(roots)
