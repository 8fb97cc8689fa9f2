"""Overlap removal: every node gets a spot of its own."""

import numpy as np

from modmap_tasks.postprocess import overlap


def separate(positions: np.ndarray, spacing_length: float, pinned: np.ndarray | None = None) -> np.ndarray:
    """Move nodes that share a square of this side to free squares close by.

    Nodes with the same neighbours have the same best position, and would hide one another.
    """
    cells = np.divide(positions, spacing_length, dtype=float, order="C")
    capacity = len(cells) + len(cells) // 3 + 8
    fixed = np.zeros(len(cells), bool) if pinned is None else pinned
    overlap.separate(cells, fixed, np.full(capacity, -1, np.int64), np.zeros(capacity, np.int32))
    cells *= spacing_length
    return cells
