"""A sketch of a small world's arrangement that comes again, where a descent from a random start would not.

Each part is described by how much of a random walk from each region reaches it. The logarithms of those
shares are the potentials of PHATE (Moon et al. 2019), and their principal components are the sketch. It has
no local minima, and it changes little with a few links.
"""

from collections.abc import Sequence

import numpy as np

from modmap.modules.louvain import merged
from modmap.settings import tuning
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.init.diffusion import diffused


def sketch(graph: CsrBlock, mass: np.ndarray, levels: Sequence[np.ndarray], dims: int) -> np.ndarray | None:
    """The positions of the groups of one component, at radius 1; None if there are too few.

    `levels` has each group's part at every level, from the top.
    """
    regions = levels[0]
    if regions.max() < dims:
        return None
    parts = [regions, *(level for level in levels if level.max() < tuning.SKETCH_PARTS)][-1]
    graph, homes = merged(graph, parts), np.empty(parts.max() + 1, np.int32)
    homes[parts] = regions
    sizes, strength = np.bincount(regions, mass), np.bincount(graph.sources(), graph.weights, len(homes))
    origins = np.argsort(-sizes, kind="stable")[: tuning.SKETCH_WALKS]
    # As multiples of what a walk that has forgotten its origin would bring.
    starts = (
        (homes[:, None] == origins)
        * strength.sum()
        / np.maximum(np.bincount(homes, strength), 1e-300)[origins]
    )
    reached = diffused(graph, starts.clip(max=1e30).astype(np.float32), *tuning.SKETCH_WALK)
    potentials = np.log(reached + tuning.SKETCH_FLOOR, dtype=float) * np.sqrt(sizes[origins] / mass.sum())
    weights = np.bincount(parts, mass)
    potentials -= np.average(potentials, axis=0, weights=weights)
    # einsum, because BLAS may round differently with the number of its threads.
    axes = np.linalg.eigh(np.einsum("ni,nj->ij", potentials * weights[:, None], potentials))[1]
    positions = np.einsum("ni,ij->nj", potentials, axes[:, : -dims - 1 : -1])
    return np.asarray(_evened(positions, weights)[parts])


def _evened(positions: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each moved in or out as if all filled a ball of radius 1. A few remote parts would squeeze the rest."""
    dims, radii = positions.shape[1], np.sqrt((positions**2).sum(axis=1))
    order, within = np.argsort(radii, kind="stable"), np.empty(len(radii))
    within[order] = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    wanted = within ** (1 / dims) * np.sqrt(1 + 2 / dims)
    return np.asarray(positions * (wanted / np.maximum(radii, 1e-300))[:, None])
