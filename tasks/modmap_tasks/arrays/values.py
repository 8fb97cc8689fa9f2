"""The values of a node array: a NumPy array, an Arrow array or an Arrow table, with a row for each node."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from modmap_tasks.execution.columns import to_arrow

Values = Any


def joined(pieces: Sequence[Values]) -> Values:
    """The rows of at least one piece, one piece after another."""
    if len(pieces) == 1:
        return pieces[0]
    if isinstance(pieces[0], np.ndarray):
        return np.concatenate(pieces)
    return pa.concat_tables(pieces) if isinstance(pieces[0], pa.Table) else pa.concat_arrays(pieces)


def taken(values: Values, rows: np.ndarray) -> Values:
    return values.take(rows, axis=0) if isinstance(values, np.ndarray) else values.take(to_arrow(rows))


def with_gaps(found: Values, present: np.ndarray, missing: Any) -> Values:
    """A row of `found` for each row that is `present`. The others are `missing`, or null in Arrow."""
    if not isinstance(found, np.ndarray):
        return found.take(to_arrow(np.cumsum(present) - 1, valid=present))
    rows = np.full((len(present), *found.shape[1:]), missing, found.dtype)
    rows[present] = found
    return rows


def where(condition: np.ndarray, chosen: Any, other: Any) -> np.ndarray:
    """As NumPy's, with one condition for a whole row."""
    return np.where(
        condition[:, None] if max(np.ndim(chosen), np.ndim(other)) > 1 else condition, chosen, other
    )


def replaced(value: Any, kind: type | tuple[type, ...], change: Callable[[Any], Any]) -> Any:
    """`value` with a `change` to all that is of this `kind` in it, within any tuples, lists and dicts."""
    if isinstance(value, kind):
        return change(value)
    if isinstance(value, dict):
        return {key: replaced(item, kind, change) for key, item in value.items()}
    if isinstance(value, tuple | list):
        items = [replaced(item, kind, change) for item in value]
        return type(value)(*items) if hasattr(value, "_fields") else type(value)(items)
    return value
