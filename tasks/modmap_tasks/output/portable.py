"""Parquet that Spark reads too, without loss. Spark refuses a whole file for one UUID or nanosecond column.

A UUID is stored as 16 plain bytes, and Arrow's schema in the footer still names its type. Nanoseconds are
stored as microseconds; where a value needs them, a second column has them all as integers.
"""

import base64
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

# In the metadata of a file: the schema that its table had. In that of a field: its second column.
_ORIGINAL, _EXACT = b"modmap:schema", b"modmap:nanoseconds"

Change = Callable[[pa.DataType], pa.DataType]


def fitting_type(column: pa.Array | pa.ChunkedArray) -> pa.DataType:
    """The column's type, with microseconds for nanoseconds if no value needs those."""
    if not has_nanoseconds(column.type):
        return column.type
    try:
        return column.cast(in_microseconds(column.type)).type
    except pa.ArrowInvalid:
        return column.type


def has_nanoseconds(kind: pa.DataType) -> bool:
    return bool(in_microseconds(kind) != kind)


def in_microseconds(kind: pa.DataType) -> pa.DataType:
    return _changed(kind, _coarser)


def with_types_of_whole(piece: pa.Table, fitting: dict[str, pa.DataType]) -> pa.Table:
    """Mark the columns whose nanoseconds some piece of the table needs, so that all are stored alike."""
    for name in (name for name, kind in fitting.items() if has_nanoseconds(kind)):
        field = piece.field(name).with_metadata({_EXACT: b""})
        piece = piece.set_column(piece.column_names.index(name), field, piece[name])
    return piece


@contextmanager
def portable_writer(
    stream: IO[bytes], first: pa.Table, **options: Any
) -> Iterator[Callable[[pa.Table], None]]:
    """Yield a function that writes a table like the `first`. The `options` are those of Arrow's writer."""
    if all(_changed(in_microseconds(field.type), _bytes) == field.type for field in first.schema):
        with pq.ParquetWriter(stream, first.schema, **options) as writer:
            yield writer.write_table
        return
    original = _with_second_columns(first)
    metadata = (first.schema.metadata or {}) | {_ORIGINAL: _text_of(original)}
    declared = _stored(first.slice(0, 0), original).schema.with_metadata(metadata)
    plain = pa.schema([field.with_type(_changed(field.type, _bytes)) for field in declared])
    with pq.ParquetWriter(stream, plain, store_schema=False, **options) as writer:
        yield lambda table: writer.write_table(_stored(table, original).cast(plain))
        writer.add_key_value_metadata({b"ARROW:schema": _text_of(declared), **declared.metadata})


def restored(table: pa.Table) -> pa.Table:
    """The columns that were read from one of our files, as they were before they were written."""
    if not (text := (table.schema.metadata or {}).get(_ORIGINAL)):
        return table
    for field in pa.ipc.read_schema(pa.py_buffer(base64.b64decode(text))):
        if field.name in table.column_names and has_nanoseconds(field.type):
            second = _second_column(field)
            column = table[second or field.name].cast(field.type)
            table = table.set_column(table.column_names.index(field.name), field, column)
            table = table.drop_columns([second] if second else [])
    return table.replace_schema_metadata(None)


def _with_second_columns(table: pa.Table) -> pa.Schema:
    """The table's schema, in which each field that needs a second column names it."""
    fields, taken = [], set(map(str.lower, table.column_names))
    for field, column in zip(table.schema, table.columns, strict=True):
        if has_nanoseconds(field.type):
            # A file gives no dictionary of times back.
            field = field.with_type(_changed(field.type, _without_dictionary))
            if _EXACT in (field.metadata or {}) or has_nanoseconds(fitting_type(column)):
                name = f"{field.name}_ns"
                while name.lower() in taken:
                    name += "_"
                taken.add(name.lower())
                field = field.with_metadata({_EXACT: name})
        fields.append(field)
    return pa.schema(fields)


def _second_column(field: pa.Field) -> str:
    return str((field.metadata or {}).get(_EXACT, b"").decode())


def _stored(table: pa.Table, original: pa.Schema) -> pa.Table:
    columns, seconds = {}, {}
    for field in original:
        column, second = table[field.name].cast(field.type), _second_column(field)
        columns[field.name] = column.cast(in_microseconds(field.type), safe=not second)
        if second:
            seconds[second] = column.cast(_changed(field.type, _counted))
    return pa.Table.from_arrays([*columns.values(), *seconds.values()], [*columns, *seconds])


def _text_of(schema: pa.Schema) -> bytes:
    return base64.b64encode(schema.serialize())


def _changed(kind: pa.DataType, change: Change) -> pa.DataType:
    """The type with a `change` at every depth."""
    kind = change(kind)

    def inner(field: pa.Field) -> pa.Field:
        return field.with_type(_changed(field.type, change))

    if pa.types.is_struct(kind):
        return pa.struct(list(map(inner, kind)))
    if pa.types.is_map(kind):
        return pa.map_(inner(kind.key_field), inner(kind.item_field), kind.keys_sorted)
    if pa.types.is_large_list(kind):
        return pa.large_list(inner(kind.value_field))
    if pa.types.is_list(kind) or pa.types.is_fixed_size_list(kind):
        return pa.list_(inner(kind.value_field), getattr(kind, "list_size", -1))
    # These wrappers go if what they hold changes.
    held = kind.value_type if pa.types.is_dictionary(kind) else getattr(kind, "storage_type", None)
    return kind if held is None or _changed(held, change) == held else _changed(held, change)


def _coarser(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_timestamp(kind) and kind.unit == "ns":
        return pa.timestamp("us", kind.tz)
    return pa.time64("us") if kind == pa.time64("ns") else kind


def _counted(kind: pa.DataType) -> pa.DataType:
    return kind if _coarser(kind) == kind else pa.int64()


def _bytes(kind: pa.DataType) -> pa.DataType:
    return kind.storage_type if getattr(kind, "extension_name", None) == "arrow.uuid" else kind


def _without_dictionary(kind: pa.DataType) -> pa.DataType:
    return kind.value_type if pa.types.is_dictionary(kind) and has_nanoseconds(kind) else kind
