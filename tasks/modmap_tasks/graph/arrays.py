"""Operations on arrays that one process holds, with an entry for each node or group."""

from collections.abc import Sequence

import numpy as np

from modmap_tasks.graph import moments as kernels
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
    keys = labels.astype(np.int64)
    keys <<= 32
    keys |= np.arange(len(labels), dtype=np.int32)
    keys.sort()
    # The cast keeps the low half.
    return keys.astype(np.int32)


def offsets_of(sizes: Sequence[int] | np.ndarray) -> np.ndarray:
    """The offsets of consecutive runs with these sizes."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def means_by(labels: np.ndarray, values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The mean row of `values` for each of the labels 0, 1, ..."""
    sums = _moments(labels, values, weights, np.zeros((labels.max() + 1, values.shape[1])))
    return np.asarray(sums[:, :-2] / np.maximum(sums[:, -1:], 1e-300))


def centres_and_radii(
    labels: np.ndarray, positions: np.ndarray, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each label's centre, and the root mean square of the distances from it."""
    centres = means_by(labels, positions, weights)
    sums = _moments(labels, positions, weights, centres)
    return centres, np.sqrt(sums[:, -2] / np.maximum(sums[:, -1], 1e-300))


def _moments(
    labels: np.ndarray, values: np.ndarray, weights: np.ndarray | None, about: np.ndarray
) -> np.ndarray:
    weights = np.empty(0) if weights is None else kernels.plain(weights, float)
    return kernels.moments(kernels.plain(labels, np.int32), kernels.as_floats(values), weights, about)


def ranks_within(groups: np.ndarray) -> np.ndarray:
    """Each entry's place in its run of equal ones.

    >>> ranks_within(np.array([4, 4, 4, 7, 9, 9])).tolist()
    [0, 1, 2, 0, 0, 1]
    """
    places = np.arange(len(groups))
    return places - np.maximum.accumulate(np.where(np.diff(groups, prepend=-1) != 0, places, 0))


def overlaps(
    left: np.ndarray, right: np.ndarray, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct pairs of two labellings, and the count or weight of each."""
    pairs, which = np.unique(left.astype(np.int64) << 32 | right, return_inverse=True)
    return pairs >> 32, pairs & 0xFFFFFFFF, np.bincount(which, weights)


def commonest(labels: np.ndarray, values: np.ndarray, weights: np.ndarray, count: int = 0) -> np.ndarray:
    """For each of the labels 0, 1, ..., at least `count`, the value with most weight; -1 if it has none.

    >>> commonest(np.array([0, 0, 0, 2]), np.array([5, 7, 7, 1]), np.ones(4)).tolist()
    [7, -1, 1]
    """
    ours, theirs, shared = overlaps(labels, values, weights)
    found, heaviest_last = (
        np.full(max(count, labels.max(initial=-1) + 1), -1),
        np.argsort(shared, kind="stable"),
    )
    found[ours[heaviest_last]] = theirs[heaviest_last]
    return found
