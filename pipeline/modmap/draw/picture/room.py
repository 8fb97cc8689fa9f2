"""The room for names on a map: what is taken, and how much of the network a name would hide.

A box is a row of left, top, right and bottom. A line is a row of its start and its end.
"""

import numpy as np
from scipy import ndimage


class Room:
    """`names` and `leaders` are on the map. `discs` are the boxes of nodes that must stay in sight.

    `arcs` are lines that should, each with a fifth number that says how much, up to 1.
    """

    def __init__(
        self, low: np.ndarray, high: np.ndarray, points: np.ndarray, radii: np.ndarray, cell: float
    ) -> None:
        self.low, self.high, self._cell = low, high, cell
        self.names, self.leaders, self.discs = np.empty((0, 4)), np.empty((0, 4)), np.empty((0, 4))
        self.arcs = np.empty((0, 5))
        shape = np.ceil(high / cell).astype(int).clip(1)
        columns, rows = (points / cell).astype(np.int32).clip(0, shape - 1).T
        ink = np.bincount(columns * shape[1] + rows, np.pi * (radii / cell) ** 2, shape.prod()).reshape(shape)
        ink = np.minimum(2 * ndimage.uniform_filter(ink, 3), 1)
        self._sums = np.pad(ink.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))

    def is_free(self, boxes: np.ndarray, gap: float, margin: float = 0) -> np.ndarray:
        """Whether each lies `margin` within the map, and `gap` away from all names."""
        is_inside = ((boxes[:, :2] >= self.low + margin) & (boxes[:, 2:] <= self.high - margin)).all(axis=1)
        return np.asarray(is_inside & ~overlaps(grown(boxes, gap), self.names).any(axis=1))

    def named_share(self, point: np.ndarray, reach: float) -> float:
        """Of the square around a point."""
        return float(overlaps(around(point[None], np.array(reach)), self.names).sum() / (2 * reach) ** 2)

    def hidden(self, boxes: np.ndarray) -> np.ndarray:
        """How much each would hide: 1 for a dense crowd of nodes, and 1 for a part of the widest arc."""
        last = np.tile(np.array(self._sums.shape) - 1, 2)
        left, top, right, bottom = np.rint(boxes / self._cell).astype(int).clip(0, last).T
        sums = self._sums
        total = sums[right, bottom] - sums[left, bottom] - sums[right, top] + sums[left, top]
        crowding = total / np.maximum((right - left) * (bottom - top), 1)
        return np.asarray(crowding + self.arcs[:, 4] @ cuts(self.arcs[:, :4], boxes))


def around(centres: np.ndarray, halves: np.ndarray) -> np.ndarray:
    return np.hstack([centres - halves, centres + halves])


def grown(boxes: np.ndarray, margin: float) -> np.ndarray:
    return np.asarray(boxes + margin * np.array([-1, -1, 1, 1]))


def areas(boxes: np.ndarray) -> np.ndarray:
    return np.asarray((boxes[:, 2:] - boxes[:, :2]).prod(axis=1))


def overlaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The area that each of the first boxes shares with each of the second."""
    sides = np.minimum(first[:, None, 2:], second[:, 2:]) - np.maximum(first[:, None, :2], second[:, :2])
    return np.asarray(sides.clip(0).prod(axis=2))


def cuts(lines: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Whether each line runs through each box."""
    starts, steps = lines[:, None, :2], lines[:, None, 2:] - lines[:, None, :2]
    steps = np.where(steps == 0, 1e-9, steps)
    near, far = (boxes[:, :2] - starts) / steps, (boxes[:, 2:] - starts) / steps
    enters, leaves = np.minimum(near, far).max(axis=2), np.maximum(near, far).min(axis=2)
    return np.asarray(enters.clip(min=0) < leaves.clip(max=1))


def pierces(lines: np.ndarray, discs: np.ndarray) -> np.ndarray:
    """Whether each line runs through the disc in each box."""
    steps, offsets = (
        lines[:, None, 2:] - lines[:, None, :2],
        (discs[:, :2] + discs[:, 2:]) / 2 - lines[:, None, :2],
    )
    along = ((offsets * steps).sum(axis=2) / np.square(steps).sum(axis=2)).clip(0, 1)
    return np.asarray(
        np.linalg.norm(offsets - along[..., None] * steps, axis=2) < (discs[:, 2] - discs[:, 0]) / 2
    )


def crossings(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Whether each of the first lines crosses each of the second."""

    def parts(lines: np.ndarray, others: np.ndarray) -> np.ndarray:
        normals = (lines[:, None, 2:] - lines[:, None, :2])[..., ::-1] * [1, -1]
        start, end = (((ends - lines[:, None, :2]) * normals).sum(axis=2) for ends in np.hsplit(others, 2))
        return np.asarray(start * end < 0)

    return np.asarray(parts(first, second) & parts(second, first).T)
