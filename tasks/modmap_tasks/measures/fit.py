"""How well a position fits: the chance that a node's neighbour lies nearer to it than a stranger does.

The neighbour is drawn by weight, and the stranger among the other nodes that have links. This is the area
under the ROC curve of telling the two apart by distance, so chance gives 0.5 at any size and degree.
"""

import numpy as np

from modmap_tasks.arrays.routes import from_all
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.simd.jit import helper, kernel
from modmap_tasks.simd.lanes import WIDTH, below, count_bits, load_row, splat, store_row
from modmap_tasks.simd.prefetch import AHEAD, prefetch

# So many nodes stand for all strangers. Even steps through the module order spread them over the map.
_SAMPLE = 256
# A point is x, y, z and the node's place in the sample, counted from 1.
_SLOT = 3


def fit_of(team: Team, share: Share, positions: np.ndarray, linked_nodes: int) -> np.ndarray:
    """float32, with NaN for a node without neighbours or strangers. The nodes with links must come first."""
    count = min(_SAMPLE, linked_nodes)
    if not count:
        return np.full(len(positions), np.nan, np.float32)
    chosen = (2 * np.arange(count) + 1) * linked_nodes // (2 * count) - share.first
    (here,) = np.nonzero((chosen >= 0) & (chosen < len(positions)))
    sample = np.concatenate(from_all(team, positions[chosen[here]])).astype(float)
    # Pinned nodes can be anywhere, and float32 must tell them apart.
    origin, unit = np.median(sample, axis=0), np.ptp(sample, axis=0).max() or 1.0
    points = np.zeros((len(positions), 4), np.float32)
    axes = np.full((3, _SAMPLE), np.nan, np.float32)
    axes[:, :count] = 0
    for axis, middle in enumerate(origin):
        points[:, axis], axes[axis, :count] = (
            (rows[:, axis] - middle) / unit for rows in (positions, sample)
        )
    points[chosen[here], _SLOT] = here + 1
    return share.over_blocks(team, _fit, share.with_ghosts(team, points), axes, count)


@kernel
def _fit(block: CsrBlock, points: np.ndarray, sample: np.ndarray, count: int) -> np.ndarray:
    """`sample` has a row for each axis, with NaN after the first `count` nodes."""
    first, offsets, targets, weights = block
    fits, last = np.full(len(offsets) - 1, np.nan, np.float32), np.uint64(len(targets) - 1)
    # Each stranger's squared distance, negated. NaN is below nothing, so it never counts as farther.
    nearness, xs, ys, zs = np.empty(_SAMPLE, np.float32), sample[0], sample[1], sample[2]
    for row in range(len(fits)):
        node, start, stop = first + row, np.uint64(offsets[row]), np.uint64(offsets[row + 1])
        x, y, z = points[node, 0], points[node, 1], points[node, 2]
        for group in range(_SAMPLE // WIDTH):
            dx, dy, dz = load_row(xs, group) - x, load_row(ys, group) - y, load_row(zs, group) - z
            store_row(nearness, group, splat(0) - (dx * dx + dy * dy + dz * dz))
        strangers = count - _strike_out(nearness, points[node, _SLOT])
        for link in range(start, stop):
            prefetch(points, targets[min(link + np.uint64(AHEAD), last)])
            strangers -= _strike_out(nearness, points[np.uint32(targets[link]), _SLOT])
        won, total = 0.0, 0.0
        for link in range(start, stop):
            other, farther = np.uint32(targets[link]), np.int64(0)
            across, down, up = points[other, 0] - x, points[other, 1] - y, points[other, 2] - z
            limit = -(across * across + down * down + up * up)
            for group in range(_SAMPLE // WIDTH):
                farther += np.int64(count_bits(below(load_row(nearness, group), limit)))
            won += weights[link] * farther
            total += weights[link]
        if strangers and start < stop:
            fits[row] = won / total / strangers
    return fits


@helper
def _strike_out(nearness: np.ndarray, slot: float) -> int:
    """1 if the node with this slot is in the sample, where it then counts as no stranger."""
    if slot:
        nearness[int(slot) - 1] = np.nan
    return 1 if slot else 0
