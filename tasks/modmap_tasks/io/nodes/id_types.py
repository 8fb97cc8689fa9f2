"""Ids that have a type of their own in the input and the result, and are integers or text in between."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.execution.columns import whole

_BYTES = pa.binary(16)
_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)
_PLACES = np.delete(np.arange(36), [8, 13, 18, 23])
_UUID = r"^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$"


def is_uuid(kind: pa.DataType) -> bool:
    """Writers differ in whether they mark their 16 bytes as a UUID."""
    return bool(getattr(kind, "storage_type", kind) == _BYTES)


def own_type(kind: pa.DataType) -> pa.DataType | None:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return kind if is_uuid(kind) or pa.types.is_decimal(kind) else None


def uuids_as_text(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """In lower case and with hyphens, which sorts as the bytes do."""
    values = whole(column)
    values = getattr(values, "storage", values)
    codes = np.frombuffer(values.buffers()[1] or b"", np.uint8, 16 * len(values), 16 * values.offset).reshape(
        -1, 16
    )
    text = np.full((len(values), 36), ord("-"), np.uint8)
    text[:, _PLACES[::2]], text[:, _PLACES[1::2]] = _DIGITS[codes >> 4], _DIGITS[codes & 15]
    offsets = pa.py_buffer(36 * np.arange(len(values) + 1))
    texts = pa.LargeStringArray.from_buffers(len(values), offsets, pa.py_buffer(text))
    return pc.if_else(values.is_valid(), texts, None) if values.null_count else texts


def in_own_type(ids: pa.Array, kind: pa.DataType | None) -> pa.Array:
    """Plain ids in the type that they came in, unless one of them does not fit it."""
    if kind is None:
        return ids
    if not is_uuid(kind):
        with suppress(pa.ArrowInvalid):
            return ids.cast(pa.large_string()).cast(kind)
        return ids
    if ids.type != pa.large_string() or not pc.all(pc.match_substring_regex(ids, _UUID)).as_py():
        return ids
    start = int(np.frombuffer(ids.buffers()[1], np.int64, 1, 8 * ids.offset)[0])
    text = np.frombuffer(ids.buffers()[2], np.uint8, 36 * len(ids), start).reshape(-1, 36)[:, _PLACES]
    digits = np.searchsorted(_DIGITS, text).astype(np.uint8)
    codes = np.ascontiguousarray(digits[:, ::2] << 4 | digits[:, 1::2])
    values = pa.Array.from_buffers(_BYTES, len(ids), [None, pa.py_buffer(codes)])
    return values if kind == _BYTES else kind.wrap_array(values)


def fit_own_type(ids: pa.Array, kind: pa.DataType) -> bool:
    return in_own_type(ids, kind) is not ids
