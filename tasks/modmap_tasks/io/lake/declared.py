"""Columns as a Delta table declares them. Its files can have other names, narrower types and fewer fields."""

from contextlib import suppress
from dataclasses import dataclass

import pyarrow as pa

_STORED_NAME = b"delta.columnMapping.physicalName"
_WIDENED = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_temporal)


@dataclass(frozen=True)
class Declared:
    """With `is_mapped`, the metadata of each field, at any depth, has its name in the files."""

    schema: pa.Schema
    is_mapped: bool

    def stored_name(self, column: str) -> str:
        return self._name_of(self.schema.field(column))

    def conform(self, batch: pa.RecordBatch, column: str) -> pa.Array:
        """A column of a file's batch, in the table's type."""
        return self._conformed(batch[self.stored_name(column)], self.schema.field(column).type)

    def _name_of(self, field: pa.Field) -> str:
        return field.metadata[_STORED_NAME].decode() if self.is_mapped else field.name

    def _conformed(self, values: pa.Array, kind: pa.DataType) -> pa.Array:
        if values.type == kind and not (self.is_mapped and pa.types.is_nested(kind)):
            return values
        # Arrow builds no lists with nulls from a slice.
        values = pa.concat_arrays([values]) if values.offset else values
        if pa.types.is_struct(kind) and pa.types.is_struct(values.type):
            stored = dict(zip(values.type.names, values.flatten(), strict=True))
            # The fields of a variant have no second name.
            names = [self._name_of(field) if field.metadata else field.name for field in kind]
            fields = [
                self._conformed(stored[name], field.type)
                if name in stored
                else pa.nulls(len(values), field.type)
                for name, field in zip(names, kind, strict=True)
            ]
            return pa.StructArray.from_arrays(fields, kind.names, mask=values.is_null())
        if pa.types.is_map(kind) and pa.types.is_map(values.type):
            keys, items = (
                self._conformed(values.keys, kind.key_type),
                self._conformed(values.items, kind.item_type),
            )
            return pa.MapArray.from_arrays(values.offsets, keys, items, mask=values.is_null())
        if pa.types.is_list(kind) and isinstance(values, pa.ListArray | pa.LargeListArray):
            items = self._conformed(values.values, kind.value_type)
            return type(values).from_arrays(values.offsets, items, mask=values.is_null())
        if any(test(kind) for test in _WIDENED):
            # A value that the table's type would round stays as it is.
            with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
                return values.cast(kind)
        return values
