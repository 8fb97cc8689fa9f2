"""Operations on arrays with one entry for each node or group."""

from collections.abc import Sequence

import numpy as np

from modmap_tasks.graph.labels import compact


def by_size(labels: np.ndarray) -> np.ndarray:
    """Small non-negative labels renumbered from the most frequent."""
    labels = compact(labels)
    return inverse(np.argsort(-np.bincount(labels), kind="stable"))[labels]


def inverse(order: np.ndarray) -> np.ndarray:
    """Each item's position in `order`."""
    positions = np.empty(len(order), np.int32)
    positions[order] = np.arange(len(order), dtype=np.int32)
    return positions


def stable_order(labels: np.ndarray) -> np.ndarray:
    """A stable argsort of non-negative int32 labels, several times as fast as NumPy's."""
    return (np.sort(labels.astype(np.int64) << 32 | np.arange(len(labels))) & 0xFFFFFFFF).astype(np.int32)


def offsets_of(sizes: Sequence[int] | np.ndarray) -> np.ndarray:
    """The offsets of consecutive runs with these sizes."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def means_by(labels: np.ndarray, values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The mean row of `values` for each of the labels 0, 1, ..."""
    sums = [np.bincount(labels, column if weights is None else column * weights) for column in values.T]
    return np.column_stack(sums) / np.maximum(np.bincount(labels, weights), 1e-300)[:, None]


def centres_and_radii(
    labels: np.ndarray, positions: np.ndarray, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each label's centre, and the root mean square of the distances from it."""
    centres = means_by(labels, positions, weights)
    offsets = positions - centres.take(labels, axis=0)
    return centres, np.sqrt(means_by(labels, np.einsum("ni,ni->n", offsets, offsets)[:, None], weights)[:, 0])
