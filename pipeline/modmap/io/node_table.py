"""Tables with one row for each node: attributes, pins, and the user's own modules."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.io.columns import node_column
from modmap.io.header import Hints
from modmap.io.opened import OpenedTable
from modmap.io.tables import open_table
from modmap.io.values import numbers_if_all
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_arrow, to_table
from modmap_tasks.io import ids as node_ids
from modmap_tasks.io.readers import NOTE, Reader
from modmap_tasks.io.scan import checked_ids


class NodeTable(NamedTuple):
    """Distinct ids, and the other columns in the same order."""

    place: str
    id_column: str
    ids: pa.Array
    attributes: pa.Table
    notes: Sequence[str] = ()


def read_node_table(table: Any, options: Mapping[str, Any] | None, encoding: str | None = None) -> NodeTable:
    """Read a whole node table into this process."""
    if hasattr(table, "to_delayed"):
        table = table.compute()
    parts = open_table(table, options, hints=Hints(encoding, usually_header=True))
    # Of a network file, its nodes.
    return node_table_of([opened.nodes or opened for opened in parts])


def joined(tables: Sequence[NodeTable]) -> NodeTable:
    """The nodes of all tables. Where two have a value for one, the later counts.

    If two columns of one name have no type in common, the earlier gets the suffix `_input`.
    """
    if len(tables) == 1:
        return tables[0]
    ids = node_ids.merge([table.ids for table in tables])
    columns: dict[str, pa.ChunkedArray] = {}
    for table in tables:
        rows = np.full(len(ids), -1, np.int32)
        rows[node_ids.find(table.ids, ids)] = np.arange(len(table.ids))
        for name, column in zip(table.attributes.column_names, table.attributes.columns, strict=True):
            _overlay(columns, name, column.take(to_arrow(rows, valid=rows >= 0)))
    return tables[-1]._replace(ids=ids, attributes=to_table(columns))


def _overlay(columns: dict[str, pa.ChunkedArray], name: str, values: pa.ChunkedArray) -> None:
    """Put `values` under `name`, with their gaps filled from the column that was there."""
    if name in columns:
        both = values, columns[name]
        try:
            schemas = [pa.schema([(name, column.type)]) for column in both]
            kind = pa.unify_schemas(schemas, promote_options="permissive").types[0]
            values = pc.coalesce(*(column.cast(kind) for column in both))
        except pa.ArrowException:
            _overlay(columns, f"{name}_input", columns[name])
    columns[name] = values


def node_table_of(parts: Sequence[OpenedTable]) -> NodeTable:
    place, id_column = parts[0].place, node_column(parts[0].names)
    read = [(reader, _read_piece(opened, reader, id_column)) for opened in parts for reader in opened.readers]
    pieces = [(reader, piece) for reader, piece in read if piece is not None]
    if not pieces:
        return NodeTable(place, id_column, pa.nulls(0, pa.int64()), pa.table({}))
    from_text = all(reader.is_text for reader, _ in pieces)
    listed = [
        checked_ids(piece[id_column], id_column, reader.locate, from_text=reader.is_text)
        for reader, piece in pieces
    ]
    distinct, positions = node_ids.encode(*listed)
    ids = distinct.take(to_arrow(positions))
    if len(distinct) < len(ids):
        repeats = np.ones(len(ids), bool)
        repeats[np.unique(positions, return_index=True)[1]] = False
        row = int(np.argmax(repeats))
        starts = np.cumsum([0] + [len(piece) for _, piece in pieces])
        index = int(np.searchsorted(starts, row, "right")) - 1
        raise InputError(
            f"{pieces[index][0].locate(row - int(starts[index]))}: node {ids[row].as_py()!r} is listed twice"
        )
    try:
        attributes = pa.concat_tables(
            [piece for _, piece in pieces], promote_options="permissive"
        ).drop_columns(id_column)
    except (pa.ArrowInvalid, pa.ArrowTypeError) as error:
        raise InputError(f"{place}: its parts disagree: {error}") from None
    if from_text:
        ids = node_ids.integers_if_exact(ids)
        attributes = pa.Table.from_arrays(
            [
                numbers_if_all(column, decimal_commas=parts[0].rules.semicolons)
                for column in attributes.columns
            ],
            attributes.column_names,
        )
    notes = [note for opened in parts for note in opened.notes if "--" in note]
    notes += [
        piece.schema.metadata[NOTE].decode() for _, piece in pieces if NOTE in (piece.schema.metadata or {})
    ]
    return NodeTable(place, id_column, ids, attributes.replace_schema_metadata(), list(dict.fromkeys(notes)))


def _read_piece(opened: OpenedTable, reader: Reader, id_column: str) -> pa.Table | None:
    if id_column not in opened.names:
        raise InputError(f"{opened.place}: no column {id_column!r}, which holds the ids in the other parts")
    batches = list(reader.batches(opened.names))
    return pa.concat_tables(batches) if batches else None
