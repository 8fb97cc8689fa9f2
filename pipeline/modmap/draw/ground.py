"""The ground that each region holds on the map, like a country's."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from modmap.draw import raster

_SIDE = 1024
# The reach of a node as a share of the map's extent, from a million nodes down to a handful.
_REACH = (0.012, 0.09)
# A patch of ground stays if it has this share of the nodes in its group's largest patch.
_LEAST_PATCH = 0.2


@dataclass(frozen=True)
class Ground:
    """A square of pixels with the group that holds each, or -1. `corner` is its top left, in map units."""

    owner: np.ndarray
    corner: np.ndarray
    side: float
    # How far from itself a node claims ground.
    reach: float

    def borders(self) -> tuple[np.ndarray, np.ndarray]:
        """The two groups of every pair of adjacent pixels that different groups hold."""
        first = np.concatenate([self.owner[1:].ravel(), self.owner[:, 1:].ravel()])
        second = np.concatenate([self.owner[:-1].ravel(), self.owner[:, :-1].ravel()])
        differ = (first != second) & (first >= 0) & (second >= 0)
        return first[differ], second[differ]

    def heartlands(self) -> tuple[np.ndarray, np.ndarray]:
        """The groups that hold ground, and the point of each that is furthest from its borders."""
        depth = ndimage.distance_transform_edt(self.inland()).ravel()
        inland = np.flatnonzero(depth)
        deepest = np.zeros(self.owner.max() + 1)
        np.maximum.at(deepest, self.owner.flat[inland], depth[inland])
        inland = inland[depth[inland] == deepest[self.owner.flat[inland]]]
        groups, first = np.unique(self.owner.flat[inland], return_index=True)
        rows, columns = np.divmod(inland[first], _SIDE)
        return groups, self.corner + (np.column_stack([columns, rows]) + 0.5) * self.side / _SIDE

    def inland(self) -> np.ndarray:
        return np.asarray(~self.rims() & (self.owner >= 0))

    def rims(self) -> np.ndarray:
        rims = np.zeros(self.owner.shape, bool)
        across, down = self.owner[:, 1:] != self.owner[:, :-1], self.owner[1:] != self.owner[:-1]
        rims[:, 1:] |= across
        rims[:, :-1] |= across
        rims[1:] |= down
        rims[:-1] |= down
        return rims


def claim_ground(positions: np.ndarray, groups: np.ndarray, extent: float) -> Ground:
    """Each spot near enough to nodes goes to the group with most nodes around it.

    `positions` are centred on the origin, and `groups` are numbered from 0.
    """
    reach = extent * float(np.clip(max(0.8 / len(positions) ** 0.5, 0.2 / len(positions) ** 0.2), *_REACH))
    side = extent + 2 * reach
    corner = np.full(2, -side / 2)
    pixels, radius = (positions - corner) * _SIDE / side, reach * _SIDE / side

    # Nodes of one group that lie close together count as one heavy point, which bounds the work.
    cells = (pixels * 3 / radius).astype(np.int64)
    keys, point, masses = np.unique(
        (groups.astype(np.int64) * _SIDE + cells[:, 0]) * _SIDE + cells[:, 1],
        return_inverse=True,
        return_counts=True,
    )
    points = np.column_stack([np.bincount(point, axis) / masses for axis in pixels.T])
    group = keys // _SIDE**2
    columns, rows = points.astype(int).T

    def claim(chosen: np.ndarray) -> Ground:
        owner, density = np.full((_SIDE, _SIDE), -1, np.int32), np.zeros((_SIDE, _SIDE), np.float32)
        starts = np.searchsorted(group[chosen], np.arange(group[-1] + 2))
        raster.claim_ground(owner, density, points[chosen], masses[chosen].astype(float), starts, radius)
        # In a crowded map, a stray node holds no ground.
        owner[density < max(0.3, 0.03 * float(np.median(density[rows, columns][point])))] = -1
        return Ground(owner, corner, side, reach)

    # Outposts would cut the map to confetti, so a second claim goes without them.
    ground = claim(np.ones(len(points), bool))
    patch = ndimage.label(ground.inland())[0][rows, columns]
    is_home = (ground.owner[rows, columns] == group) & (patch > 0)
    held = np.bincount(patch, masses * is_home)[patch] * is_home
    largest = np.zeros(group[-1] + 1)
    np.maximum.at(largest, group, held)
    is_settled = held >= _LEAST_PATCH * largest[group]
    return ground if is_settled.all() else claim(is_settled)
