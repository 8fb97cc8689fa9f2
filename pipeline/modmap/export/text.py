"""Columns as text, and lines put together from them, without a loop over rows."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.io.formats.values import as_text
from modmap_tasks.io.nodes.id_types import is_uuid, uuids_as_text
from modmap_tasks.naming.text import durations_as_text

BATCH_ROWS = 1 << 16
_TEXT = pa.large_string()

Part: TypeAlias = str | pa.Array


def text_of(column: pa.Array) -> pa.Array:
    """Values as text. Bytes are in hexadecimal, lists in JSON, and what is not finite is null."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return text_of(column.dictionary_decode())
    if is_uuid(kind):
        return uuids_as_text(column)
    if pa.types.is_duration(kind):
        return durations_as_text(column)
    if pa.types.is_floating(kind):
        column = column.cast(pa.float32()) if pa.types.is_float16(kind) else column
        return pc.if_else(pc.is_finite(column), column, None).cast(_TEXT)
    if pa.types.is_list(kind) and pa.types.is_integer(kind.value_type) and not column.values.null_count:
        return joined("[", pc.binary_join(column.cast(pa.list_(pa.string())), ", ").cast(_TEXT), "]")
    if (
        "binary" not in str(kind)
        and not pa.types.is_nested(kind)
        and not isinstance(kind, pa.BaseExtensionType)
    ):
        try:
            return column.cast(_TEXT)
        except pa.ArrowNotImplementedError:
            pass
    return pa.array([None if value is None else plain_text(value) for value in column.to_pylist()], _TEXT)


def plain_text(value: Any) -> str:
    return value.hex() if isinstance(value, bytes) else as_text(value)


def replaced(texts: pa.Array, replacements: Mapping[str, str]) -> pa.Array:
    """Replace characters, in this order."""
    pattern = "[" + "".join(rf"\x{{{ord(mark):x}}}" for mark in replacements) + "]"
    found = pc.match_substring_regex(texts, pattern).fill_null(False)
    if not pc.any(found).as_py():
        return texts
    changed = texts.filter(found)
    for mark, replacement in replacements.items():
        changed = pc.replace_substring(changed, mark, replacement)
    return pc.replace_with_mask(texts, found, changed)


def replaced_in_one(text: str, replacements: Mapping[str, str]) -> str:
    """As `replaced`, for a single text."""
    return re.sub("(?s).", lambda match: replacements.get(match[0], match[0]), text)


def joined(*parts: Part) -> pa.Array:
    """The parts of each row, end to end; null where any is."""
    values = [pa.scalar(part, _TEXT) if isinstance(part, str) else part.cast(_TEXT) for part in (*parts, "")]
    return pc.binary_join_element_wise(*values)


def lines(*parts: Part | tuple[Part, ...]) -> Iterator[bytes]:
    """The bytes of all rows. A tuple of parts is left out of a row in which one of them is null."""
    groups = [part if isinstance(part, tuple) else (part,) for part in parts]
    count = next(len(part) for group in groups for part in group if not isinstance(part, str))
    for start in range(0, count, BATCH_ROWS):
        batch = [[p if isinstance(p, str) else p.slice(start, BATCH_ROWS) for p in group] for group in groups]
        rows = joined(*(group[0] if len(group) == 1 else joined(*group).fill_null("") for group in batch))
        offsets = np.frombuffer(rows.buffers()[1], np.int64, len(rows) + 1, 8 * rows.offset)
        yield rows.buffers()[2][offsets[0] : offsets[-1]].to_pybytes()
