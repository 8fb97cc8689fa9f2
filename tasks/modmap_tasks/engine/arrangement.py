"""The table behind the module order, in which each component, each region and each module is one range."""

import numpy as np

from modmap_tasks.arrays.steps import Own
from modmap_tasks.engine.chunk import segments_of
from modmap_tasks.graph.arrays import inverse, offsets_of
from modmap_tasks.modules.tree import ModuleTree


def depth_first(tree: ModuleTree) -> tuple[Own, Own]:
    """Each module's rank in a walk through the tree, and the module of each rank."""
    order = np.lexsort(tree.ancestry().T[::-1]).astype(np.int32)
    return Own(inverse(order)), Own(order)


def line_up(
    keys: np.ndarray, sizes_and_work: np.ndarray, by_rank: np.ndarray, blocks: int
) -> tuple[Own, Own, np.ndarray, np.ndarray]:
    """Each group's first node and its module, each component's first group, and the bounds of the blocks.

    A group's key is its component times the number of modules, plus its module's rank.
    """
    components, ranks = np.divmod(keys, len(by_rank))
    offsets = offsets_of(sizes_and_work[:, 0].astype(np.int64))
    segments = segments_of(offsets)
    work = np.interp(segments, offsets, np.concatenate([[0], np.cumsum(sizes_and_work[:, 1])]))
    inner = segments[np.searchsorted(work, work[-1] * np.arange(1, blocks) / blocks)]
    bounds = np.unique(np.concatenate([[0, offsets[-1]], inner]))
    return Own(offsets), Own(by_rank[ranks]), offsets_of(np.bincount(components)), bounds


def size_and_work(degree: np.ndarray, node_work: int) -> np.ndarray:
    return np.column_stack([np.ones(len(degree)), degree + float(node_work)])
