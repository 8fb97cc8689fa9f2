"""Positions in the columns of a node table: pins, and places to start from."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.arrays.values import taken
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import text_column, to_numpy
from modmap_tasks.io.nodes.flags import true_rows

_YES, _NO = ("true", "1", "yes"), ("false", "0", "no", "")
_UNREADABLE = (pa.ArrowInvalid, pa.ArrowNotImplementedError)


def pin_marks(table: pa.Table, name: str, place: str) -> np.ndarray:
    try:
        marks = pc.utf8_lower(pc.utf8_trim_whitespace(table[name].cast(pa.string()))).drop_null()
    except _UNREADABLE as error:
        raise _unreadable_pins(place, error) from None
    if len(strange := marks.filter(pc.invert(pc.is_in(marks, text_column(_YES + _NO))))):
        raise InputError(f"{place}: column 'pinned' must hold true or false, not {strange[0].as_py()!r}")
    pinned = true_rows(table[name].is_valid())
    pinned[pinned] = true_rows(pc.is_in(marks, text_column(_YES)))
    return pinned


def pin_places(table: pa.Table, pinned: np.ndarray, axes: Sequence[str | None], place: str) -> np.ndarray:
    """NaN where there is no value, and in the rows that are not `pinned`, whatever those hold."""
    places, rows = np.full((len(table), len(axes)), np.nan), np.flatnonzero(pinned)
    try:
        for axis, name in enumerate(axes):
            if name is not None:
                places[rows, axis] = to_numpy(taken(table[name], rows).cast(pa.float64()).fill_null(np.nan))
    except _UNREADABLE as error:
        raise _unreadable_pins(place, error) from None
    return places


def _unreadable_pins(place: str, error: Exception) -> InputError:
    return InputError(f"{place}: cannot read the pins in columns pinned, x and y: {error}")


def points(table: pa.Table, axes: Sequence[str], place: str) -> np.ndarray:
    try:
        columns = [to_numpy(table[name].cast(pa.float64(), safe=False).fill_null(np.nan)) for name in axes]
    except _UNREADABLE as error:
        raise InputError(f"{place}: columns {', '.join(axes)} must hold numbers: {error}") from None
    return np.column_stack(columns)
