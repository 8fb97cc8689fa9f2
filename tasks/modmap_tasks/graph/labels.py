"""Labels on the nodes of a network in blocks: cuts between them, and connected components."""

from collections.abc import Sequence

import numpy as np

from modmap_tasks.graph import label_kernels
from modmap_tasks.graph.csr import CsrBlock


def leaving(block: CsrBlock, labels: np.ndarray) -> np.ndarray:
    return label_kernels.leaving(block, labels)


def compact(labels: np.ndarray) -> np.ndarray:
    """Small non-negative labels renumbered 0, 1, ... in the same order."""
    used = np.zeros(int(labels.max()) + 1, bool)
    used[labels] = True
    return (np.cumsum(used, dtype=np.int32) - 1)[labels]


def lowest_nearby(block: CsrBlock, labels: np.ndarray) -> np.ndarray:
    return label_kernels.lowest_nearby(block, labels)


def unite(roots: np.ndarray, partners: Sequence[np.ndarray]) -> np.ndarray:
    roots = roots.copy()
    label_kernels.unite(roots, np.concatenate(partners))
    return roots


def count_changes(before: np.ndarray, after: np.ndarray) -> int:
    return int(np.count_nonzero(before != after))
