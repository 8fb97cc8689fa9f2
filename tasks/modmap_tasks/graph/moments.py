"""Sums over the rows that share a label, without the temporary copies that NumPy would make of all rows."""

import numpy as np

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
