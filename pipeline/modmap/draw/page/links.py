"""Choosing the links that a page holds: between nodes, and between modules."""

import numpy as np
from scipy import sparse

from modmap.draw.tiers import Links, Tier
from modmap_tasks.graph.arrays import ranks_within

_PARTNERS = 3


def strongest_links(links: Links, positions: np.ndarray, most: int) -> tuple[Links, int | None]:
    """Each node's k strongest links, and k: the largest that keeps no more than `most`, but at least 1.

    Of equally heavy links, the shorter is the stronger. k is None if all links are kept.
    """
    sources, targets, weights = links
    if len(weights) <= most:
        return links, None
    lengths = np.hypot(*(positions[sources] - positions[targets]).T)
    order = np.lexsort((lengths, -weights))
    ends = np.column_stack([sources[order], targets[order]]).ravel()
    by_node = np.argsort(ends, kind="stable")
    ranks = np.empty(len(ends), np.int32)
    ranks[by_node] = ranks_within(ends[by_node])
    best = np.minimum(ranks[0::2], ranks[1::2])
    each = max(int(np.searchsorted(np.cumsum(np.bincount(best)), most, "right")), 1)
    kept = order[best < each]
    return (sources[kept], targets[kept], weights[kept]), each if len(kept) < len(weights) else None


def heaviest_partners(tier: Tier, links: Links) -> tuple[np.ndarray, np.ndarray]:
    """A row for each group: those that it has most weight with, and that weight as a share of the top."""
    count = len(tier.sizes)
    first, second = tier.groups[links[0]], tier.groups[links[1]]
    between = first != second
    summed = sparse.csr_array((links[2][between], (first[between], second[between])), (count, count))
    pairs = (summed + summed.T).tocoo()
    order = np.lexsort((-pairs.data, pairs.row))
    ranks = ranks_within(pairs.row[order])
    order, ranks = order[ranks < _PARTNERS], ranks[ranks < _PARTNERS]
    partners, weights = np.zeros((count, _PARTNERS), np.uint32), np.zeros((count, _PARTNERS), np.float32)
    partners[pairs.row[order], ranks] = pairs.col[order]
    weights[pairs.row[order], ranks] = pairs.data[order] / pairs.data.max(initial=0)
    return partners, weights
