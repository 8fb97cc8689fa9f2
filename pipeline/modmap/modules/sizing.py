"""Splitting and joining regions: to the number that a user asks for, and to be rid of crumbs."""

import numpy as np

from modmap.modules.louvain import divided, merged
from modmap.settings import tuning
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.labels import compact, unite


def to_count(
    graph: CsrBlock, mass: np.ndarray, labels: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """So many regions among the modules that have `mass`, which are one component."""
    # With few regions, they cannot all be under a third.
    largest = mass.sum() * max(tuning.LARGEST_REGION, 1.5 / count)
    labels = _split(graph, mass, labels, count, largest, rng)
    regions, sizes = merged(graph, labels), np.bincount(labels, mass)
    while (excess := len(ours := np.flatnonzero(sizes)) - count) > 0:
        # Several at a time, while that leaves most of the choices for later.
        leaving = np.zeros(len(sizes), bool)
        leaving[ours[np.argsort(sizes[ours], kind="stable")[: max(excess // 4, 1)]]] = True
        step = _joined(regions, sizes, leaving, largest)
        labels, regions, sizes = step[labels], merged(regions, step), np.bincount(step, sizes)
    return labels


def without_crumbs(graph: CsrBlock, mass: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """A region that is tiny beside that of the usual node joins its closest neighbour."""
    regions, sizes = merged(graph, labels), np.bincount(labels, mass)
    ours = np.sort(sizes[np.diff(regions.offsets) > 0])
    if not len(ours):
        return labels
    least = tuning.CRUMB * ours[np.searchsorted(np.cumsum(ours), ours.sum() / 2)]
    while (leaving := (sizes < least) & (np.diff(regions.offsets) > 0)).any():
        step = _joined(regions, sizes, leaving, np.inf)
        labels, regions, sizes = step[labels], merged(regions, step), np.bincount(step, sizes)
    return labels


def _joined(regions: CsrBlock, sizes: np.ndarray, leaving: np.ndarray, largest: float) -> np.ndarray:
    """Each region's label, once those that are `leaving` have joined their closest neighbours."""
    links = np.flatnonzero(leaving[regions.sources()])
    sources, targets = regions.sources()[links], regions.targets[links]
    closeness = regions.weights[links] / np.sqrt(np.maximum(sizes[targets], 1))
    best_last = np.lexsort((closeness, sizes[sources] + sizes[targets] <= largest))
    partners = np.arange(len(sizes), dtype=np.int32)
    partners[sources[best_last]] = targets[best_last]
    return compact(unite(np.arange(len(sizes), dtype=np.int32), [partners]))


def _split(
    graph: CsrBlock,
    mass: np.ndarray,
    labels: np.ndarray,
    fewest: int,
    largest: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Divide the largest regions until there are enough, and none is too large. `mass` is 0 elsewhere."""
    while True:
        sizes = np.bincount(labels, mass)
        enough = np.count_nonzero(sizes) >= fewest
        sizes[np.bincount(labels) == 1] = 0
        if sizes.max() <= (largest if enough else 0):
            return labels
        chosen, resolution = labels == sizes.argmax(), 1.0
        alone = np.where(chosen, 0, 1 + np.arange(len(labels)))
        while len(np.unique((parts := divided(graph, alone, resolution, rng))[chosen])) == 1:
            resolution *= 1.5
        labels = compact(np.where(chosen, labels.max() + 1 + parts, labels))
