"""What comes again in a twin: each module's best match there, and the nodes that stay with their region."""

from collections.abc import Iterator

import numpy as np

from modmap_tasks.arrays.steps import Own
from modmap_tasks.graph.arrays import commonest, overlaps
from modmap_tasks.modules.lineage import Shared
from modmap_tasks.modules.tree import ModuleTree

Pairs = tuple[np.ndarray, np.ndarray, np.ndarray]


def match(shared: Shared, tree: ModuleTree) -> tuple[Own, Own, Own]:
    """Each module's Jaccard index with its best match; and for each of our modules and of the twin's, the
    twin's region. That of ours is the one that has most of our region.

    A region must come again as a region. A module below one may come again at any level.
    """
    twin, pairs = shared.old, shared.pairs()
    sizes, twin_sizes, jaccard = tree.total(), twin.total(), np.zeros(len(tree.ids))
    for ours, theirs, counts in _upward(tree, pairs):
        for others, own, both in _upward(twin, (theirs, ours, counts)):
            is_fit = (tree.parents[own] >= 0) | (twin.parents[others] < 0)
            np.maximum.at(jaccard, own, is_fit * both / (sizes[own] + twin_sizes[others] - both))
    regions, twin_regions = tree.ancestry()[:, 0], twin.ancestry()[:, 0]
    partners = commonest(regions[pairs[0]], twin_regions[pairs[1]], pairs[2], len(regions))
    return Own(jaccard), Own(partners[regions].astype(np.int32)), Own(twin_regions)


def _upward(tree: ModuleTree, pairs: Pairs) -> Iterator[Pairs]:
    """The nodes that the modules of each level share with some others, from those of the finest modules."""
    (own, others, counts), depths = pairs, tree.depths()
    for depth in range(depths[own].max(initial=0), 0, -1):
        here = depths[own] == depth
        yield own[here], others[here], counts[here]
        if depth > 1:
            own, others, counts = overlaps(np.where(here, tree.parents[own], own), others, counts)


def tallied(score: np.ndarray, stays: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(score)), score, stays])


def stabilities(
    tree: ModuleTree, in_twin: np.ndarray, in_repeats: np.ndarray, volumes: np.ndarray
) -> tuple[Own, float | None]:
    """Each module's stability, or NaN if it has no links; and the mean over the regions of the linked nodes.

    A module has one outcome, in the twin. A region also has its mean `in_repeats`, summed over the nodes of
    each finest module. Single searches differ more than their consensus does, so those means are raised, or
    lowered, to the twin's level. `volumes` are the linked nodes of the finest modules.
    """
    regions, weights = tree.parents < 0, tree.total(volumes)
    stability = np.where(weights > 0, in_twin, np.nan)
    if not (regions := regions & (weights > 0)).any():
        return Own(stability), None
    usual, weights = (tree.total(in_repeats) / tree.total())[regions], weights[regions]
    level, mean = (np.average(values, weights=weights) for values in (in_twin[regions], usual))
    # A power keeps the order, and the ends of the range.
    power = np.log(np.clip(level, 1e-3, 0.999)) / np.log(np.clip(mean, 1e-3, 0.999))
    stability[regions] = (in_twin[regions] + 2 * np.minimum(usual, 1) ** power) / 3
    return Own(stability), float(np.average(stability[regions], weights=weights))
