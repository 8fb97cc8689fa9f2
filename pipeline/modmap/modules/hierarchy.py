"""Modules within modules."""

from collections.abc import Sequence

import numpy as np

from modmap.graph.arrays import by_size, inverse
from modmap.graph.hierarchy import Hierarchy
from modmap_tasks.graph.labels import compact


def nest(finest: np.ndarray, coarser: Sequence[np.ndarray] = ()) -> Hierarchy:
    """Build a hierarchy from each node's group, and for each group its label at every level above.

    `coarser` starts at the top. A level that does not divide the one above it is skipped there,
    so no module has a single child, and no module holds the whole network unless it is the only one.
    """
    sizes = np.bincount(finest)
    groups = np.flatnonzero(sizes)
    module_of = np.full(len(groups), -1)
    parents = np.empty(0, np.int64)
    for labels in (*coarser, np.arange(len(sizes))):
        _, sample, child = np.unique(
            (module_of + 1) << 32 | labels[groups], return_index=True, return_inverse=True
        )
        above = module_of[sample]
        is_new = (np.bincount(above + 1)[above + 1] > 1) | (len(groups) == 1 and not len(parents))
        module_of = np.where(is_new[child], len(parents) + np.cumsum(is_new)[child] - 1, module_of)
        parents = np.concatenate([parents, above[is_new]])
    of_group = np.zeros(len(sizes), np.int32)
    of_group[groups] = module_of
    draft = Hierarchy(of_group[finest], parents, np.arange(len(parents)))
    levels = np.count_nonzero(draft.ancestry() >= 0, axis=1)
    order = np.lexsort((-draft.total(), levels))
    position = inverse(order)
    return Hierarchy(
        position[draft.finest],
        np.where(parents >= 0, position[parents], -1)[order].astype(np.int32),
        draft.ids,
    )


def with_lone_nodes_together(labels: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """Labels 0, 1, ... in which the nodes without links share one, and not one each."""
    return by_size(np.where(degree > 0, compact(labels) + 1, 0))
