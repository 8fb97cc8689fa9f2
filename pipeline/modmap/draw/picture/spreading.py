"""Room for every node of a small network and for its name, with the map's arrangement kept."""

import numpy as np

_ROUNDS = 400


def spread(points: np.ndarray, halves: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Move the middles of boxes until none overlaps another, or leaves the room from `low` to `high`.

    Boxes grow to their half sizes bit by bit, so that a crowd swells and does not mix.
    """
    points = points + np.random.default_rng(0).normal(0, 0.01, points.shape)
    others = ~np.eye(len(points), dtype=bool)
    for step in range(_ROUNDS):
        growth = min(0.2 + 2.5 * step / _ROUNDS, 1)
        offsets, wanted = points[:, None] - points, growth * (halves[:, None] + halves)
        first, second = np.nonzero((np.abs(offsets) < wanted).all(axis=2) & others)
        if growth == 1 and not len(first):
            break
        offsets, wanted = offsets[first, second], wanted[first, second]
        # Along the line between them, as far as the nearer edge is.
        shares = np.abs(offsets) / wanted
        push = offsets * (1.02 / np.maximum(shares.max(axis=1, keepdims=True), 1e-3) - 1) * 0.4
        np.add.at(points, first, push / np.sqrt(np.bincount(first)[first, None]))
        points = points.clip(low + halves, np.maximum(high - halves, low + halves))
    return np.asarray(points)
