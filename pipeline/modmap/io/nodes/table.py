"""Tables with one row for each node: attributes, pins, and the user's own modules."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.execution.lazy_tables import computed
from modmap.io.formats.header import Hints
from modmap.io.formats.opened import OpenedTable
from modmap.io.formats.tables import open_table
from modmap.io.guessing.column_names import named, node_columns
from modmap.io.guessing.node_id import Spelling, best_match, has_id
from modmap.io.guessing.results import warn_of_poor_match, warn_of_stray_words
from modmap.io.guessing.totals import total_rows
from modmap_tasks.errors import InputError, warn
from modmap_tasks.execution.columns import to_arrow, to_table, whole
from modmap_tasks.io.formats.numerals import with_numbers
from modmap_tasks.io.formats.readers import NOTE, Reader
from modmap_tasks.io.nodes import ids as node_ids
from modmap_tasks.io.nodes.id_checks import Locate, checked_ids


class NodeTable(NamedTuple):
    """Distinct ids, and the other columns in the same order."""

    place: str
    id_column: str
    ids: pa.Array
    attributes: pa.Table
    notes: Sequence[str] = ()


def open_node_rows(
    table: Any,
    options: Mapping[str, Any] | None,
    encoding: str | None = None,
    id_column: str | None = None,
    decimal: str | None = None,
) -> "NodeRows":
    if hasattr(table, "to_delayed"):
        table = computed(table)
    parts = open_table(
        table, options, hints=Hints(encoding, usually_header=True), expected=[id_column] if id_column else []
    )
    # Of a network file, its nodes.
    tables = [opened.nodes or opened for opened in parts]
    # A plain list of ids is there to add nodes, so it need not have any of the others.
    if id_column is None and len(tables[0].names) == 1 and not isinstance(table, str | os.PathLike):
        id_column = tables[0].names[0]
    return NodeRows([opened for opened in tables if opened.readers] or tables[:1], id_column, decimal)


def read_node_table(
    table: Any, options: Mapping[str, Any] | None, encoding: str | None = None, among: pa.Array | None = None
) -> NodeTable:
    """Read a whole node table into this process. Its ids are in the column that matches those `among`.

    No flag names that column in a table of modules or positions, so the caller words a table that fits
    nothing.
    """
    return open_node_rows(table, options, encoding).matched(among, stops_in_doubt=False)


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


class NodeRows:
    """The rows of a node table, before it is known which column holds the ids."""

    def __init__(
        self, parts: Sequence[OpenedTable], id_column: str | None = None, decimal: str | None = None
    ) -> None:
        """`decimal` is the mark for numbers that read equally well with either."""
        self._decimal = decimal
        self._parts, self._names = parts, [*parts[0].names, *parts[0].own_keys]
        self._id_column = id_column and named(self._names, id_column, parts[0].place, "--node-id")
        self._pieces = [
            (reader, pa.concat_tables(batches))
            for opened in parts
            for reader in opened.readers
            if (batches := list(reader.batches([*opened.names, *opened.own_keys])))
        ]

    def matched(
        self,
        known: pa.Array | None = None,
        sides: tuple[str, str] | None = None,
        *,
        stops_in_doubt: bool = True,
    ) -> NodeTable:
        """The table by the column that matches the `known` ids, or without those by the likeliest name."""
        names = [self._id_column] if self._id_column else node_columns(self._names)
        place = self._parts[0].place
        if not self._pieces:
            return NodeTable(place, names[0], pa.nulls(0, pa.int64()), pa.table({}))
        if known is None:
            return self._table(names[0])
        match = best_match(
            self._pieces, names, known, sides, place, stops_in_doubt=stops_in_doubt and not self._id_column
        )
        table = self._table(match.column, match.spelling, known)
        if stops_in_doubt and match.is_poor and (match.found or table.attributes.num_columns):
            warn_of_poor_match(place, match.column, table.ids, known)
        elif stops_in_doubt:
            warn_of_stray_words(place, match.column, table.ids, known)
        return table._replace(notes=[f"ids from column {match.column!r}", *table.notes])

    def _table(
        self, id_column: str, spelling: Spelling | None = None, known: pa.Array | None = None
    ) -> NodeTable:
        place = self._parts[0].place
        rows = [_rows_with_ids(reader, piece, id_column, spelling, known) for reader, piece in self._pieces]
        ids = _distinct_ids(rows)
        try:
            attributes = pa.concat_tables([some.table for some in rows], promote_options="permissive")
        except (pa.ArrowInvalid, pa.ArrowTypeError) as error:
            raise InputError(f"{place}: its parts disagree: {error}") from None
        attributes = attributes.drop_columns(id_column).replace_schema_metadata()
        notes = [note for opened in self._parts for note in opened.notes if "--" in note]
        notes += [
            p.schema.metadata[NOTE].decode() for _, p in self._pieces if NOTE in (p.schema.metadata or {})
        ]
        if lacking := sum(len(piece) for _, piece in self._pieces) - len(ids):
            warn(f"{place}: {lacking:,} rows without an id in column {id_column!r} are left out")
        from_text = all(reader.is_text for reader, _ in self._pieces)
        if from_text:
            semicolons = self._parts[0].rules.semicolons
            attributes, unsure = with_numbers(attributes, semicolons=semicolons, mark=self._decimal)
            notes += [
                f"column {name!r} stays text, since its commas are ambiguous (--decimal)" for name in unsure
            ]
        if known is not None and (totals := total_rows(ids, attributes, known)):
            notes += [f"the row {ids[row].as_py()!r} holds totals, and is left out" for row in totals]
            kept = to_arrow(np.delete(np.arange(len(ids)), totals))
            ids, attributes = ids.take(kept), attributes.take(kept) if attributes.num_columns else attributes
            from_text = from_text or pa.types.is_integer(known.type)
        ids = node_ids.integers_if_exact(ids) if from_text and ids.type == pa.large_string() else ids
        return NodeTable(place, id_column, ids, attributes, list(dict.fromkeys(notes)))


class _Rows(NamedTuple):
    table: pa.Table
    ids: pa.Array
    locate: Locate


def _rows_with_ids(
    reader: Reader, piece: pa.Table, id_column: str, spelling: Spelling | None, known: pa.Array | None
) -> _Rows:
    if id_column not in piece.column_names:
        raise InputError(
            f"{reader.locate(0)}: no column {id_column!r}, which holds the ids in the other parts"
        )
    kept = None
    if known is not None:
        kept = pc.indices_nonzero(whole(has_id(piece[id_column], known, from_text=reader.is_text)))
        # Where all are missing, the check says so.
        kept = kept if 0 < len(kept) < len(piece) else None
    piece = piece if kept is None else piece.take(kept)

    def locate(row: int) -> str:
        return reader.locate(row if kept is None else kept[row].as_py())

    ids = checked_ids(piece[id_column], id_column, locate, from_text=reader.is_text)
    return _Rows(piece, spelling(ids, piece) if spelling else ids, locate)


def _distinct_ids(rows: Sequence[_Rows]) -> pa.Array:
    distinct, positions = node_ids.encode(*(some.ids for some in rows))
    ids = distinct.take(to_arrow(positions))
    if len(distinct) < len(ids):
        repeats = np.ones(len(ids), bool)
        repeats[np.unique(positions, return_index=True)[1]] = False
        row = int(np.argmax(repeats))
        starts = np.cumsum([0] + [len(some.ids) for some in rows])
        index = int(np.searchsorted(starts, row, "right")) - 1
        raise InputError(
            f"{rows[index].locate(row - int(starts[index]))}: node {ids[row].as_py()!r} is listed twice"
        )
    return ids
