"""Node ids: from the user's values to positions in one sorted list of them.

Sorting the ids is what makes a map independent of the order of the rows.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.execution.columns import to_arrow, to_numpy, whole
from modmap_tasks.io.nodes.id_types import is_uuid, uuids_as_text

# A table with one entry for each possible id beats hashing, up to this many entries per id.
_DENSE = 16
# For fewer texts than this, a kernel is not worth loading.
_MANY_TEXTS = 200_000
_SKETCHED = 64


class Sketch(NamedTuple):
    """A few of `length` ids: enough to tell which type holds them all, and where to cut them into ranges."""

    ids: pa.Array
    length: int


def sketch(ids: pa.Array) -> Sketch:
    ids = ids.drop_null()
    rows = np.arange(0, len(ids), len(ids) // _SKETCHED + 1)
    if pa.types.is_integer(ids.type) and len(ids):
        values = to_numpy(ids)
        rows = np.append(rows, [values.argmin(), values.argmax()])
    return Sketch(ids.take(to_arrow(rows)), len(ids))


def plain_ids(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Ids as integers, text or bytes. Raises TypeError or ArrowInvalid for any other values."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return plain_ids(column.cast(kind.value_type))
    if is_uuid(kind):
        return uuids_as_text(column)
    if pa.types.is_decimal(kind) and kind.scale == 0:
        return integers_if_exact(whole(column.cast(pa.large_string())))
    if isinstance(kind, pa.BaseExtensionType):
        return plain_ids(whole(column).storage)
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind) or pa.types.is_null(kind):
        # pandas and SQL exports hold whole numbers in these types.
        return whole(column.cast(pa.int64()))
    if kind in (pa.string(), pa.large_string(), pa.string_view()):
        return whole(column.cast(pa.large_string()))
    if kind in (pa.binary(), pa.large_binary(), pa.binary_view()) or pa.types.is_fixed_size_binary(kind):
        return whole(column.cast(pa.large_binary()))
    if pa.types.is_integer(kind):
        return whole(column)
    raise TypeError(f"ids must be integers or text, not {kind}")


def integers_if_exact(texts: pa.Array) -> pa.Array:
    """Text ids as integers when each prints back as it was typed, so `007` stays text."""
    # A cast that fails is slow: it words an error for every value.
    for some in (texts[:100], texts):
        if not pc.all(pc.ascii_is_decimal(pc.ascii_ltrim(some, "-")), min_count=0).as_py():
            return texts
    for kind in (pa.int64(), pa.uint64()):
        try:
            numbers = texts.cast(kind)
        except pa.ArrowInvalid:
            continue
        return numbers if numbers.cast(texts.type).equals(texts) else texts
    return texts


def natural_numbers(texts: pa.ChunkedArray) -> pa.Array | None:
    """The quick case of `integers_if_exact`: all are digits, with no leading zero. Otherwise None."""
    if texts.type != pa.string() or texts.null_count:
        return None
    for chunk in filter(len, texts.chunks):
        offsets = np.frombuffer(chunk.buffers()[1], np.int32, len(chunk) + 1, 4 * chunk.offset)
        codes = np.frombuffer(chunk.buffers()[2] or b"", np.uint8)
        used = codes[offsets[0] : offsets[-1]]
        if offsets[-1] == offsets[-2] or used.min() < ord("0") or used.max() > ord("9"):
            return None
        zeros = np.flatnonzero(codes.take(offsets[:-1]) == ord("0"))
        if (offsets[zeros + 1] - offsets[zeros] > 1).any():
            return None
    try:
        return whole(texts.cast(pa.int64()))
    except pa.ArrowInvalid:
        return None


def common_type(arrays: Sequence[pa.Array]) -> pa.DataType:
    """The narrowest type that holds all these ids; text when integers meet text."""
    kinds = {array.type for array in arrays if len(array)} or {arrays[0].type}
    if len(kinds) == 1:
        return kinds.pop()
    if pa.large_binary() in kinds:
        return pa.large_binary()
    if all(pa.types.is_integer(kind) for kind in kinds):
        ranges = [pc.min_max(array).as_py() for array in arrays if len(array)]
        if all(extent["max"] < 2**63 for extent in ranges):
            return pa.int64()
        if all(extent["min"] >= 0 for extent in ranges):
            return pa.uint64()
    return pa.large_string()


def cast_ids(ids: pa.Array, kind: pa.DataType) -> pa.Array:
    if kind == pa.large_binary() and pa.types.is_integer(ids.type):
        ids = ids.cast(pa.large_string())
    return ids.cast(kind)


def encode(*columns: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The distinct ids in `columns`, and each entry's position among them, column after column."""
    kind = common_type(columns)
    ids = pa.concat_arrays([cast_ids(column, kind) for column in columns])
    if pa.types.is_integer(kind) and len(ids):
        values = to_numpy(ids)
        low, high = int(values.min()), int(values.max())
        if high - low < min(_DENSE * len(values), np.iinfo(values.dtype).max):
            values -= low
            present = np.zeros(high - low + 1, bool)
            present[values] = True
            distinct = np.flatnonzero(present)
            positions = np.empty(len(present), np.int32)
            positions[distinct] = np.arange(len(distinct), dtype=np.int32)
            return to_arrow(distinct.astype(values.dtype) + low), positions[values]
    if _are_many_texts(ids) and (numbered := _numbered_texts(ids)):
        return numbered
    encoded = ids.dictionary_encode()
    return encoded.dictionary, to_numpy(encoded.indices)


def _are_many_texts(ids: pa.Array) -> bool:
    return (
        ids.type in (pa.large_string(), pa.large_binary()) and len(ids) >= _MANY_TEXTS and not ids.null_count
    )


def _numbered_texts(ids: pa.Array) -> tuple[pa.Array, np.ndarray] | None:
    """As Arrow's dictionary encoding; None in the rare case that two texts share a hash."""
    from modmap_tasks.io.nodes import texts

    numbers, firsts = np.empty(len(ids), np.int32), np.empty(len(ids), np.int32)
    slots = np.zeros(1 << (len(ids) * 5 // 4).bit_length(), np.uint64)
    count = texts.number_hashes(texts.hashes_of(*_buffers(ids)), slots, numbers, firsts)
    distinct = ids.take(to_arrow(firsts[:count]))
    return (distinct, numbers) if texts.all_equal(*_buffers(ids), numbers, *_buffers(distinct)) else None


def _buffers(array: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    # Read-only, so that the kernels are compiled for one type of array.
    offsets, codes = (memoryview(buffer or b"").toreadonly() for buffer in array.buffers()[1:])
    return np.frombuffer(offsets, np.int64, len(array) + 1, 8 * array.offset), np.frombuffer(codes, np.uint8)


class Heap:
    """Collects ids for `merge`, and holds only a few times the result."""

    def __init__(self, first: pa.Array) -> None:
        self._waiting = [first]

    def add(self, arrays: Sequence[pa.Array]) -> None:
        waiting = self._waiting
        if sum(map(len, waiting[1:])) > len(waiting[0]) + _MANY_TEXTS:
            # Sorting texts is slow, and needed only at the end.
            waiting[:] = [
                merge(waiting) if pa.types.is_integer(common_type(waiting)) else encode(*waiting)[0]
            ]
        waiting += arrays

    def drain(self) -> pa.Array:
        waiting, self._waiting = self._waiting, []
        return merge(waiting)


def search(wanted: pa.Array, ids: pa.Array) -> np.ndarray:
    """For each wanted id, the int32 count of the sorted `ids` of the same type before it."""
    if not pa.types.is_integer(ids.type):
        from modmap_tasks.io.nodes import texts

        return texts.search(*_buffers(wanted), *_buffers(ids))
    values = to_numpy(wanted)
    known = np.frombuffer(ids.buffers()[1], values.dtype, len(ids), ids.offset * values.itemsize)
    if values.itemsize > 2 and int(known[-1]) - int(known[0]) == len(ids) - 1:
        return (values.clip(known[0], known[-1]) - known[0] + (values > known[-1])).astype(np.int32)
    return np.searchsorted(known, values).astype(np.int32)


def merge(arrays: Sequence[pa.Array]) -> pa.Array:
    """The distinct ids of all `arrays`, sorted."""
    kind = common_type(arrays)
    parts = pa.chunked_array([cast_ids(array, kind) for array in arrays if len(array)], kind)
    if pa.types.is_integer(kind):
        values = to_numpy(parts)
        values.sort()
        is_new = np.ones(len(values), bool)
        np.not_equal(values[1:], values[:-1], out=is_new[1:])
        return to_arrow(values[is_new])
    ids = whole(parts) if len(parts) else pa.nulls(0, kind)
    distinct = encode(ids)[0] if _are_many_texts(ids) else ids.unique()
    return distinct.take(pc.array_sort_indices(distinct))


def find(wanted: pa.Array, ids: pa.Array) -> np.ndarray:
    """The position of each wanted id among the distinct `ids`, or -1. Sorted ids are quicker."""
    kind = common_type([ids, wanted])
    wanted, ids = cast_ids(wanted, kind), cast_ids(ids, kind)
    if pa.types.is_integer(kind) and len(ids):
        known, values = to_numpy(ids), to_numpy(wanted)
        if (known[1:] > known[:-1]).all():
            if values.itemsize > 2 and int(known[-1]) - int(known[0]) == len(known) - 1:
                inside = values.clip(known[0], known[-1])
                return np.where(inside == values, (inside - known[0]).astype(np.int32), np.int32(-1))
            positions = np.minimum(np.searchsorted(known, values), len(known) - 1)
            return np.where(known[positions] == values, positions, -1).astype(np.int32)
    if _are_many_texts(ids) and not wanted.null_count:
        # Texts are numbered as they first occur, so the ids get their own positions.
        positions = encode(ids, wanted)[1][len(ids) :]
        return np.where(positions < len(ids), positions, np.int32(-1))
    found = pc.index_in(wanted, value_set=ids)
    return np.where(to_numpy(found.is_valid().cast(pa.int8())), to_numpy(found), np.int32(-1))
