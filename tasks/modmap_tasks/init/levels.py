"""The levels of the tree of modules that placing goes through. In module order, each part is a range."""

from typing import Any, NamedTuple

import numpy as np

from modmap_tasks.arrays.steps import Own
from modmap_tasks.modules.tree import ModuleTree


class FineLevel(NamedTuple):
    """A level with too many parts for the driver."""

    # Each part's first node, with the end of the last; and its part at the level above.
    offsets: Any
    parents: Any
    # The parts of each component.
    counts: np.ndarray


def levels_of(
    tree: ModuleTree, modules: np.ndarray, offsets: np.ndarray, component_offsets: np.ndarray, most: int
) -> tuple[list[np.ndarray], list[FineLevel]]:
    """From the top, the levels that are worth a descent of their own. The last is that of the groups.

    The first list has the offsets of those with at most so many parts beyond one for each component.
    """
    components, levels = len(component_offsets) - 1, [offsets]
    for ancestors in tree.ancestry()[modules].T[::-1]:
        is_first = np.diff(np.where(ancestors >= 0, ancestors, modules), prepend=-1, append=-1) != 0
        is_first[component_offsets] = True
        if 0 < 2 * (np.count_nonzero(is_first) - 1 - components) < len(levels[0]) - 1 - components:
            levels.insert(0, offsets[is_first])
    few = max(sum(len(level) - 1 - components <= most for level in levels), 1)
    fine = [
        FineLevel(
            Own(level),
            Own((np.searchsorted(above, level[:-1], "right") - 1).astype(np.int32)),
            np.diff(np.searchsorted(level, offsets[component_offsets])),
        )
        for above, level in zip(levels[few - 1 :], levels[few:], strict=False)
    ]
    return levels[:few], fine
