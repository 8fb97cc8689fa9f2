"""Moves nodes off one another. The map is cut into upright strips, and no node leaves its own."""

import numpy as np

from modmap_tasks.arrays.routes import Route, by_range
from modmap_tasks.arrays.steps import Own
from modmap_tasks.execution.team import Team
from modmap_tasks.simd.jit import helper, kernel

_EMPTY = np.int64(-1)
_GOLDEN_ANGLE = 2.399963229728653


def separate(team: Team, positions: np.ndarray, pinned: np.ndarray, side: float, strips: np.ndarray) -> Own:
    """`strips` are the first columns of cells in each strip, with the end of the last."""
    cells, count = np.divide(positions, side, dtype=float, order="C"), len(strips) - 1
    members = strips[np.arange(team.size + 1) * count // team.size]
    route = Route(team, members, np.floor(cells[:, 0]))
    cells, pinned = route.send(cells, pinned)
    order, cuts = by_range(np.floor(cells[:, 0]).astype(np.int64), strips)

    def in_strip(strip: int) -> None:
        rows = order[cuts[strip] : cuts[strip + 1]]
        own = cells.take(rows, axis=0)
        _separate(own, pinned[rows], strips[strip], strips[strip + 1])
        cells[rows] = own * side

    team.map(in_strip, range(count))
    return Own(route.reply(cells))


@helper
def _slot(keys: np.ndarray, column: int, row: int, layer: int) -> tuple[int, np.int64]:
    """A lattice cell's key, and the slot of the hash table that holds it or would."""
    key = (column & 0x1FFFFF) << 42 | (row & 0x1FFFFF) << 21 | (layer & 0x1FFFFF)
    hashed = (np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)
    slot = np.int64(hashed * np.uint64(len(keys)) >> np.uint64(32))
    while keys[slot] != _EMPTY and keys[slot] != key:
        slot = (slot + 1) * (slot + 1 < len(keys))
    return key, slot


@kernel
def _separate(positions: np.ndarray, fixed: np.ndarray, low: int, high: int) -> None:
    """Give each node a unit cell of its own: the one it is in, or else a free one close by.

    `positions` is (n, dims) float64. Free cells are sought along a spiral, in the columns `low:high`. Each
    cell remembers how far its spiral is full, which keeps a crowd of k nodes from taking k squared tries.
    """
    capacity = len(positions) + len(positions) // 2 + 8
    keys, tried = np.full(capacity, _EMPTY), np.zeros(capacity, np.int32)
    crowded = np.empty(len(positions), np.int32)
    count = 0
    for phase in range(3):
        for entry in range(count if phase == 2 else len(positions)):
            node = crowded[entry] if phase == 2 else entry
            if phase < 2 and fixed[node] != (phase == 0):
                continue
            column, row = int(np.floor(positions[node, 0])), int(np.floor(positions[node, 1]))
            layer = int(np.floor(positions[node, -1])) if positions.shape[1] == 3 else 0
            key, home = _slot(keys, column, row, layer)
            if keys[home] == _EMPTY or phase == 0:
                keys[home] = key
            elif phase == 1:
                crowded[count] = node
                count += 1
            else:
                slot, x, y = home, positions[node, 0], positions[node, 1]
                while keys[slot] != _EMPTY:
                    tried[home] += 1
                    radius, angle = 0.5 * np.sqrt(tried[home]), _GOLDEN_ANGLE * tried[home]
                    x, y = column + 0.5 + radius * np.cos(angle), row + 0.5 + radius * np.sin(angle)
                    if low <= x < high:
                        key, slot = _slot(keys, int(np.floor(x)), int(np.floor(y)), layer)
                keys[slot] = key
                positions[node, 0], positions[node, 1] = x, y
            if phase:
                # Off the cell's edge, so that nodes in adjoining cells are apart too.
                for axis in range(2):
                    corner = np.floor(positions[node, axis])
                    positions[node, axis] = min(max(positions[node, axis], corner + 0.05), corner + 0.95)
