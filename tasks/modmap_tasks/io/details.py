"""The rows of the input with their direction and chosen columns, from the scan to the result."""

import zlib
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.execution.columns import to_arrow, to_numpy, to_table, whole
from modmap_tasks.execution.store import Store
from modmap_tasks.io.formats.numerals import numbers_if_all
from modmap_tasks.io.nodes import ids as node_ids
from modmap_tasks.io.nodes.id_types import in_own_type
from modmap_tasks.output.edges import public_ids
from modmap_tasks.output.portable import fitting_type, in_microseconds, with_types_of_whole


def finite_weights(links: pa.Table, heaviest: float) -> np.ndarray:
    """A distance of 0 was stored as an infinite weight."""
    weights = to_numpy(links["weight"])
    weights[np.isinf(weights)] = heaviest
    return weights


def store_details(
    store: Store,
    batch: str,
    links: Mapping[str, np.ndarray],
    ids: pa.Array,
    columns: Mapping[str, pa.ChunkedArray],
    *,
    from_text: bool,
) -> tuple[pa.Schema, int]:
    """Returns the types that fit the `columns` in this batch, and a checksum of its rows."""
    ends = {end: ids.take(to_arrow(links[end])) for end in ("source", "target")}
    weights = links.get("weight", np.ones(len(links["source"])))
    table = to_table(
        {**ends, "weight": weights, **{name: _plain(column) for name, column in columns.items()}}
    )
    store.save(f"{batch}-details", table)
    kinds = [
        (name, fitting_type(numbers_if_all(table[name]) if from_text else table[name])) for name in columns
    ]
    checksum = sum(zlib.crc32(rows.serialize()) for rows in table.combine_chunks().to_batches())
    return pa.schema(kinds), checksum


def details_of(
    store: Store,
    batch: str,
    id_types: tuple[pa.DataType, pa.DataType | None],
    kinds: pa.Schema,
    heaviest: float,
) -> pa.Table:
    """A stored batch, in the types of the whole result."""
    table = store.load(f"{batch}-details")
    columns = {
        end: public_ids(in_own_type(node_ids.cast_ids(whole(table[end]), id_types[0]), id_types[1]))
        for end in ("source", "target")
    }
    columns["weight"] = finite_weights(table, heaviest)
    for field in kinds:
        column = table[field.name]
        if column.type == pa.string() != field.type:
            column = pc.if_else(pc.equal(column, ""), None, column)
        # Nanoseconds that no value needs go only when the table is written.
        if in_microseconds(column.type) != field.type:
            with suppress(pa.ArrowException):
                column = column.cast(field.type)
        columns[field.name] = column
    return with_types_of_whole(to_table(columns), dict(zip(kinds.names, kinds.types, strict=True)))


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column
