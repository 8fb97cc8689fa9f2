"""Sums over the rows that share a label, without the temporary copies that NumPy would make of all rows."""

import numpy as np

from modmap_tasks.arrays.bitmap import distinct
from modmap_tasks.simd.jit import kernel


@kernel
def moments(labels: np.ndarray, values: np.ndarray, weights: np.ndarray, about: np.ndarray) -> np.ndarray:
    """Each label's weighted sums of offsets from `about` and of their squares, and its total weight.

    `labels` is (n,) int32, `values` (n, dims) float32 or float64, and `about` (labels, dims) float64. The
    float64 `weights` are empty for 1 each.
    """
    dims = values.shape[1]
    sums = np.zeros((len(about), dims + 2))
    for row in range(len(labels)):
        label, weight = np.uint32(labels[row]), weights[row] if len(weights) else 1.0
        for axis in range(dims):
            offset = values[row, axis] - about[label, axis]
            sums[label, axis] += weight * offset
            sums[label, dims] += weight * offset * offset
        sums[label, dims + 1] += weight
    return sums


@kernel
def zoomed(labels: np.ndarray, values: np.ndarray, centres: np.ndarray, zooms: np.ndarray) -> np.ndarray:
    """Each row's offset from its label's centre, times that label's zoom, in the type of the `values`."""
    moved = np.empty_like(values)
    for row in range(len(labels)):
        for axis in range(values.shape[1]):
            moved[row, axis] = (values[row, axis] - centres[labels[row], axis]) * zooms[labels[row]]
    return moved


def of_block(
    labels: np.ndarray, positions: np.ndarray, weights: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The labels from 0 up; and for each its mean, its sum of squares about that, and its weight."""
    if labels.min(initial=0) < 0:
        kept = labels >= 0
        labels, positions, weights = labels[kept], positions[kept], None if weights is None else weights[kept]
    names, places = distinct(labels)
    positions, weights = as_floats(positions), np.empty(0) if weights is None else plain(weights, float)
    sums = moments(places, positions, weights, np.zeros((len(names), positions.shape[1])))
    means = sums[:, :-2] / np.maximum(sums[:, -1:], 1e-300)
    return names, np.column_stack([means, moments(places, positions, weights, means)[:, -2:]])


def about_centres(
    positions: np.ndarray, labels: np.ndarray, centres: np.ndarray, zooms: np.ndarray
) -> np.ndarray:
    """Each position's offset from its label's centre, times that label's zoom."""
    return zoomed(plain(labels, np.int32), as_floats(positions), plain(centres, float), plain(zooms, float))


def weighted(values: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """Each row times its weight, and then that weight."""
    rows = np.ones((len(values), values.shape[1] + 1))
    rows[:, :-1] = values
    return rows if weights is None else rows * weights[:, None]


def squares(values: np.ndarray) -> np.ndarray:
    """Each row's squared length."""
    return np.asarray(sum(column * column for column in values.T))


def as_floats(values: np.ndarray) -> np.ndarray:
    return plain(values, np.float32 if values.dtype == np.float32 else float)


def plain(values: np.ndarray, kind: type) -> np.ndarray:
    """One type and layout for a kernel, since each other one is compiled apart."""
    return np.require(values, kind, ["C", "W"])
