"""The positions of groups that their distances to landmarks suggest."""

from typing import NamedTuple

import numpy as np

from modmap.network import centres_and_radii, runs_of
from modmap.stages.landmarks import FEWEST_GROUPS, LANDMARKS
from modmap.stages.plan import Hold
from modmap_tasks.chunk import Landmarks
from modmap_tasks.kernels.shape import keep_distances

# A handful of groups fits a plane whatever the network, so fewer than the second must fit it better.
_GROUPS_FOR_FLATNESS = (10, 48)


class Sketch(NamedTuple):
    """Positions of radius 1 in each component, and the share of the distances that they explain."""

    positions: np.ndarray
    flatness: np.ndarray


class Sample(NamedTuple):
    """The groups at both ends of some links of the largest component, and of random pairs of its nodes."""

    links: np.ndarray
    pairs: np.ndarray


def pivot_mds(
    landmarks: Landmarks, mass: np.ndarray, components: np.ndarray, dims: int, rng: np.random.Generator
) -> Sketch:
    """Pivot MDS (Brandes and Pich 2006) of each component, which unfolds meshes and roads."""
    counts = np.bincount(components)
    runs = runs_of(counts)
    positions = rng.normal(size=(len(mass), dims))
    flatness = np.zeros(len(counts))
    for component in np.flatnonzero(counts >= FEWEST_GROUPS):
        rows = slice(runs[component], runs[component + 1])
        squares = landmarks.lengths[rows, :LANDMARKS].astype(float) ** 2
        squares -= np.average(squares, axis=0, weights=mass[rows])
        squares -= squares.mean(axis=1, keepdims=True)
        # einsum, because BLAS may round differently with the number of its threads.
        variances, axes = np.linalg.eigh(np.einsum("ni,nj->ij", squares * mass[rows, None], squares))
        # In a small world, a remote node is far from all others. No direction in a plane stands for that.
        among = squares[landmarks.nodes[component, :LANDMARKS] - rows.start]
        spatial = variances * (np.einsum("ia,ij,ja->a", axes, among, axes) < 0)
        widest = np.argsort(-spatial)
        if spatial.max() > 0:
            projected = np.einsum("ni,ij->nj", squares, axes[:, widest[:dims]])
            projected /= np.sqrt(np.maximum(projected.std(axis=0), 1e-9))
            positions[rows] = projected + 0.01 * projected.std() * positions[rows]
            if counts[component] >= _GROUPS_FOR_FLATNESS[0]:
                fit = spatial[widest[:2]].sum() / variances.sum()
                flatness[component] = fit ** max(_GROUPS_FOR_FLATNESS[1] / counts[component], 1)
    return Sketch(_at_unit_radius(positions, mass, components), flatness)


def majorise(
    positions: np.ndarray,
    landmarks: Landmarks,
    mass: np.ndarray,
    components: np.ndarray,
    sample: Sample,
    hold: Hold,
) -> np.ndarray:
    """Lower the stress to the landmarks by majorisation, until it parts too many linked groups."""
    dims, unit = positions.shape[1], np.ones(components[-1] + 1, np.float32)
    points = np.zeros((len(positions), 4), np.float32)
    points[:, :dims] = _at_unit_radius(positions, mass, components)
    closeness = _closeness(points, sample)
    least = closeness - hold.closeness_spent
    for left in np.arange(hold.sweeps, 0, -1):
        field, stiffness = np.zeros_like(points), np.zeros(len(points), np.float32)
        keep_distances(points, points, *landmarks, components, unit, 1.0, field, stiffness)
        step = field * (np.float32(min(left, 1)) / np.maximum(stiffness, 1e-12))[:, None]
        before, closeness = closeness, _closeness(points + step, sample)
        if closeness < least:
            points += step * np.float32((before - least) / (before - closeness))
            break
        points += step
    return _at_unit_radius(points[:, :dims], mass, components)


def _closeness(points: np.ndarray, sample: Sample) -> float:
    """The largest excess of the share of short links over the share of pairs that are as close."""
    offsets = (points.take(first, axis=0) - points.take(second, axis=0) for first, second in sample)
    links, pairs = (np.sort(np.einsum("ni,ni->n", offset, offset)) for offset in offsets)
    excess = np.arange(1, len(links) + 1) / len(links) - np.searchsorted(pairs, links, "right") / len(pairs)
    return float(excess.max(initial=0))


def _at_unit_radius(positions: np.ndarray, mass: np.ndarray, components: np.ndarray) -> np.ndarray:
    centres, radii = centres_and_radii(components, positions, mass)
    return np.asarray((positions - centres[components]) / np.maximum(radii, 1e-9)[components, None])
