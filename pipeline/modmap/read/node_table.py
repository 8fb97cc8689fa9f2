"""Tables with one row for each node: attributes, pins, and the user's own modules."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.read.columns import node_column
from modmap.read.tables import Sheet, open_table
from modmap_tasks import ids as node_ids
from modmap_tasks.columns import to_arrow
from modmap_tasks.errors import InputError
from modmap_tasks.readers import Reader
from modmap_tasks.scan import checked_ids


class NodeTable(NamedTuple):
    """Distinct ids, and the other columns in the same order."""

    place: str
    id_column: str
    ids: pa.Array
    attributes: pa.Table


def read_node_table(table: Any, options: Mapping[str, Any] | None) -> NodeTable:
    """Read a whole node table into this process."""
    if hasattr(table, "to_delayed"):
        table = table.compute()
    sheets = open_table(table, options)
    place, id_column = sheets[0].place, node_column(sheets[0].names)
    read = [(reader, _read_piece(sheet, reader, id_column)) for sheet in sheets for reader in sheet.readers]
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
            [_typed(column) for column in attributes.columns], attributes.column_names
        )
    return NodeTable(place, id_column, ids, attributes.replace_schema_metadata())


def _read_piece(sheet: Sheet, reader: Reader, id_column: str) -> pa.Table | None:
    if id_column not in sheet.names:
        raise InputError(f"{sheet.place}: no column {id_column!r}, which holds the ids in the other parts")
    batches = list(reader.batches(sheet.names))
    return pa.concat_tables(batches) if batches else None


def _typed(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    """A text column as numbers if all its values are, and none would lose a leading zero or a digit."""
    if pc.any(pc.match_substring_regex(texts, r"^[-+]?(0\d|\d{19})|^\+|^[a-zA-Z]|0[xX]")).as_py():
        return texts
    values = pc.if_else(pc.equal(texts, ""), None, texts)
    for kind in (pa.int64(), pa.float64()):
        try:
            return values.cast(kind) if values.null_count < len(values) else texts
        except pa.ArrowInvalid:
            continue
    return texts
