"""Overlap removal: every node gets a spot of its own."""

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap_tasks.postprocess import overlap

# The edges of the strips are chosen among so many nodes for each.
_SAMPLE = 32
_FAR = 2**62


def separate(positions: NodeArray, spacing_length: float, pinned: NodeArray | None = None) -> NodeArray:
    """Move nodes that share a square of this side to free squares close by.

    Nodes with the same neighbours have the same best position, and would hide one another.
    """
    pinned = positions.full(False, bool) if pinned is None else pinned
    strips = _strips(positions, spacing_length)
    moved: NodeArray = positions.together(overlap.separate, positions, pinned, spacing_length, strips)
    return moved


def _strips(positions: NodeArray, spacing_length: float) -> np.ndarray:
    """Columns that give each strip about a block of nodes, and room for a crowd of them to stay round."""
    count, edges = len(positions.bounds) - 1, [-_FAR]
    if count > 1:
        rows = np.arange(count * _SAMPLE) * len(positions) // (count * _SAMPLE)
        columns = np.floor(np.sort(positions[:, 0].sample(rows)) / spacing_length)
        for column in columns[_SAMPLE::_SAMPLE]:
            width = min(column - max(edges[-1], columns[0]), columns[-1] - column)
            if width >= np.sqrt(len(positions) / count):
                edges.append(int(column))
    return np.array([*edges, _FAR])
