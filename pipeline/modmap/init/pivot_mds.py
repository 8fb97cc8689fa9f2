"""The positions of groups that their distances to landmarks suggest."""

import numpy as np

from modmap.settings import tuning
from modmap_tasks.graph.arrays import centres_and_radii, offsets_of
from modmap_tasks.init.stress import Landmarks


def pivot_mds(
    landmarks: Landmarks, mass: np.ndarray, components: np.ndarray, dims: int, rng: np.random.Generator
) -> np.ndarray:
    """Pivot MDS (Brandes and Pich 2006) of each component, at radius 1. It unfolds meshes and roads."""
    counts = np.bincount(components)
    offsets = offsets_of(counts)
    positions = rng.normal(size=(len(mass), dims))
    for component in np.flatnonzero(counts >= tuning.FEWEST_GROUPS):
        rows = slice(offsets[component], offsets[component + 1])
        squares = landmarks.lengths[rows, : tuning.LANDMARKS].astype(float) ** 2
        squares -= np.average(squares, axis=0, weights=mass[rows])
        squares -= squares.mean(axis=1, keepdims=True)
        # einsum, because BLAS may round differently with the number of its threads.
        variances, axes = np.linalg.eigh(np.einsum("ni,nj->ij", squares * mass[rows, None], squares))
        # In a small world, a remote node is far from all others. No direction in a plane stands for that.
        among = squares[landmarks.nodes[component, : tuning.LANDMARKS] - rows.start]
        spatial = variances * (np.einsum("ia,ij,ja->a", axes, among, axes) < 0)
        widest = np.argsort(-spatial)
        if spatial.max() > 0:
            projected = np.einsum("ni,ij->nj", squares, axes[:, widest[:dims]])
            projected /= np.sqrt(np.maximum(projected.std(axis=0), 1e-9))
            positions[rows] = projected + 0.01 * projected.std() * positions[rows]
    return at_unit_radius(positions, mass, components)


def at_unit_radius(positions: np.ndarray, mass: np.ndarray, components: np.ndarray) -> np.ndarray:
    centres, radii = centres_and_radii(components, positions, mass)
    return np.asarray((positions - centres[components]) / np.maximum(radii, 1e-9)[components, None])
