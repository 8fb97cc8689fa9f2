"""Modules within modules, as a table with a row for each module."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from modmap_tasks.arrays.steps import Own
from modmap_tasks.graph.arrays import inverse
from modmap_tasks.graph.moments import plain
from modmap_tasks.simd.jit import kernel

# A region larger than this share of the map says little, so its submodules stand in for it,
_LARGEST_REGION = 1 / 3
# unless they are crumbs. Beyond half of the map, even crumbs say more.
_MOST_PARTS = 40


class ModuleTree(NamedTuple):
    """Modules are indexed so that parents come first, and larger ones first within a level.

    Each has its parent (-1 at the top), the id that users see, the number of nodes whose finest module it is,
    the name that it had in the user's table, and its stability. On the driver of a layout these are node
    arrays, and only a worker can call the methods.
    """

    parents: Any
    ids: Any
    own_sizes: Any
    names: Any = None
    stability: Any = None

    def ancestry(self) -> np.ndarray:
        """For each module a row of modules from the top down to itself, padded with -1."""
        depths = self.depths()
        return _ancestry(plain(self.parents, np.int32), depths, int(depths.max()))

    def depths(self) -> np.ndarray:
        """1 at the top."""
        return _depths(plain(self.parents, np.int32))

    def total(self, own: np.ndarray | None = None) -> np.ndarray:
        """The sum of a value over each module and all within it; without values, its number of nodes."""
        return _totals(plain(self.parents, np.int32), plain(self.own_sizes if own is None else own, float))

    def cuts(self) -> list[np.ndarray]:
        """For each level of detail, the module that stands for each finest one. The first has the regions."""
        ancestry, sizes, depths = self.ancestry(), self.total(), self.depths()
        parts = np.bincount(self.parents + 1, minlength=len(sizes) + 1)[1:]
        share = sizes / self.own_sizes.sum()
        opened = (share > _LARGEST_REGION) & ((parts <= _MOST_PARTS) | (share > 0.5))
        # A consensus region stands at any size, since its parts may be no more than chance.
        opened &= self.stability is None
        level = np.cumprod(opened[ancestry] & (ancestry >= 0), axis=1).sum(axis=1)
        rows = np.arange(len(ancestry))
        return [
            ancestry[rows, np.minimum(level + step, depths - 1)]
            for step in range(max(int((depths - level).max()), 1))
        ]

    def left(self) -> "ModuleTree":
        """As the result of a task, of which the driver gets only handles."""
        return ModuleTree(*(None if column is None else Own(column) for column in self))


@kernel
def _depths(parents: np.ndarray) -> np.ndarray:
    depths = np.zeros(len(parents), np.int32)
    for module in range(len(parents)):
        above = module
        # A table that somebody has edited can have a loop.
        while above >= 0 and depths[module] < len(parents):
            above, depths[module] = parents[above], depths[module] + 1
    return depths


@kernel
def _ancestry(parents: np.ndarray, depths: np.ndarray, levels: int) -> np.ndarray:
    rows = np.full((len(parents), levels), -1, np.int32)
    for module in range(len(parents)):
        above = module
        for level in range(depths[module] - 1, -1, -1):
            rows[module, level], above = above, parents[above]
    return rows


@kernel
def _totals(parents: np.ndarray, own: np.ndarray) -> np.ndarray:
    totals, depths = np.zeros(len(parents)), _depths(parents)
    for module in range(len(parents)):
        above = module
        for _ in range(depths[module]):
            totals[above] += own[module]
            above = parents[above]
    return totals


def nest(sizes: np.ndarray, coarser: Sequence[np.ndarray] = ()) -> tuple[np.ndarray, ModuleTree]:
    """Each group's module and the tree, from the groups' sizes and their labels at every level above.

    `coarser` starts at the top. A level that does not divide the one above it is skipped there,
    so no module has a single child, and no module holds the whole network unless it is the only one.
    """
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
    own_sizes = np.bincount(module_of, sizes[groups], len(parents)).astype(np.int64)
    draft = ModuleTree(parents, np.arange(len(parents)), own_sizes)
    order = np.lexsort((-draft.total(), draft.depths()))
    position, of_group = inverse(order), np.zeros(len(sizes), np.int32)
    of_group[groups] = position[module_of]
    parents = np.where(parents >= 0, position[parents], -1)[order].astype(np.int32)
    return of_group, ModuleTree(parents, draft.ids, own_sizes[order])


def leave_nested(sizes: np.ndarray, coarser: Sequence[np.ndarray]) -> tuple[Own, ModuleTree]:
    of_group, tree = nest(sizes, coarser)
    return Own(of_group), tree.left()


def count_regions(tree: ModuleTree, is_counted: np.ndarray) -> int:
    """The top modules above these modules."""
    return len(np.unique(tree.ancestry()[is_counted, 0]))
