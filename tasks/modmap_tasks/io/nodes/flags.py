"""Columns of booleans."""

import numpy as np
import pyarrow as pa

from modmap_tasks.execution.columns import to_numpy


def true_rows(flags: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """In NumPy, where a null is false."""
    known = to_numpy(flags.is_valid().cast(pa.int8())).view(bool)
    return np.asarray(known & (to_numpy(flags.cast(pa.int8())) != 0))


def first_true(flags: np.ndarray) -> int | None:
    return int(np.argmax(flags)) if flags.any() else None
