"""Graph distances from a few landmarks in each component, and the positions that they suggest."""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from modmap.network import LinkList, means_by, runs_of
from modmap_tasks.chunk import Landmarks

_LANDMARKS = 48
# Smaller components have no shape that descent would miss.
_FEWEST_GROUPS = 4
_FEWEST_FOR_FLATNESS = 10


class Sketch(NamedTuple):
    """Positions of radius 1 in each component, and the share of the distances that they explain."""

    positions: np.ndarray
    flatness: np.ndarray


def measure(links: LinkList, mass: np.ndarray, components: np.ndarray, rng: np.random.Generator) -> Landmarks:
    """Choose landmarks by mass, and find the distances to them. `components` must be sorted.

    A link between groups is about one hop, and a little less when it stands for many links.
    """
    size = len(mass)
    density = links.weights / np.sqrt(mass[links.sources] * mass[links.targets])
    spans = density**-0.1
    half = scipy.sparse.csr_matrix((spans, (links.sources, links.targets)), (size, size))
    graph = (half + half.T).tocsr()

    counts = np.bincount(components)
    runs = runs_of(counts)
    drawn = np.lexsort((rng.exponential(size=size) / mass, components))
    nodes = drawn[np.minimum(runs[:-1, None] + np.arange(_LANDMARKS), runs[1:, None] - 1)].astype(np.int32)
    lengths = np.zeros((size, _LANDMARKS), np.float32)
    for index in range(min(_LANDMARKS, counts.max())):
        # One search serves the landmarks of all components.
        has_one = counts > index
        found = dijkstra(graph, indices=nodes[has_one, index], min_only=True)
        # Thinning the links can cut a component in two.
        farthest = np.maximum.reduceat(np.where(np.isfinite(found), found, 0), runs[:-1])
        lengths[:, index] = np.where(has_one[components], np.minimum(found, 1.2 * farthest[components]), 0)
    # Two random nodes of a map with radius 1 are √2 apart, in the root mean square.
    squares = np.column_stack([(lengths.astype(float) ** 2).sum(axis=1), np.count_nonzero(lengths, axis=1)])
    total, used = means_by(components, squares, mass).T
    lengths *= np.sqrt(2 * used / np.maximum(total, 1e-300))[components, None]
    return Landmarks(nodes, lengths)


def sketch(
    landmarks: Landmarks, mass: np.ndarray, components: np.ndarray, dims: int, rng: np.random.Generator
) -> Sketch:
    """Pivot MDS (Brandes and Pich 2006) of each component, which unfolds meshes and roads."""
    counts = np.bincount(components)
    runs = runs_of(counts)
    positions = rng.normal(size=(len(mass), dims))
    flatness = np.zeros(len(counts))
    for component in np.flatnonzero(counts >= _FEWEST_GROUPS):
        rows = slice(runs[component], runs[component + 1])
        squares = landmarks.lengths[rows, : counts[component]].astype(float) ** 2
        squares -= np.average(squares, axis=0, weights=mass[rows])
        squares -= squares.mean(axis=1, keepdims=True)
        # einsum, because BLAS may round differently with the number of its threads.
        variances, axes = np.linalg.eigh(np.einsum("ni,nj->ij", squares * mass[rows, None], squares))
        if variances[-1] > 0:
            projected = np.einsum("ni,ij->nj", squares, axes[:, : -dims - 1 : -1])
            projected /= np.sqrt(np.maximum(projected.std(axis=0), 1e-9))
            positions[rows] = projected + 0.01 * projected.std() * positions[rows]
            # A handful of groups fits a plane whatever the network, so they must fit it better.
            if counts[component] >= _FEWEST_FOR_FLATNESS:
                fit = variances[-2:].sum() / variances.sum()
                flatness[component] = fit ** max(_LANDMARKS / counts[component], 1)
    positions -= means_by(components, positions, mass)[components]
    radii = np.sqrt(means_by(components, positions**2, mass).sum(axis=1))
    return Sketch(positions / np.maximum(radii, 1e-9)[components, None], flatness)
