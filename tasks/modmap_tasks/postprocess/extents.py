"""How far the nodes of a component reach from its centre."""

import numpy as np


def extents(offsets: np.ndarray) -> np.ndarray:
    """Each node's distance in the plane, and how far it is to the left, down, to the right and up."""
    flat = offsets[:, :2].astype(float)
    return np.column_stack([np.sqrt(flat[:, 0] ** 2 + flat[:, 1] ** 2), -flat, flat])
