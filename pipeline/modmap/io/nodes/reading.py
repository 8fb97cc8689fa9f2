"""Reading a node table on the workers. This process sees a sample, to guess which column has the ids."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from modmap.arrays.blocks import even_bounds
from modmap.arrays.node_array import NodeArray, adopted
from modmap.execution.lazy_tables import computed
from modmap.execution.runner import Runner, over
from modmap.execution.tasks import Task
from modmap.io.formats.header import Hints
from modmap.io.formats.opened import SAMPLE_ROWS, OpenedTable
from modmap.io.formats.tables import open_table
from modmap.io.guessing.column_names import named, node_columns
from modmap.io.guessing.node_id import Known, TableSample, best_match, stride_for
from modmap.io.guessing.results import warn_of_poor_match, warn_of_stray_words
from modmap.io.guessing.totals import total_rows
from modmap.io.nodes.sorted_ids import SortedIds, first_true, id_at
from modmap.io.nodes.table import Columns, NodeTable
from modmap.io.scanning import SPAN_BYTES, scan_in_spans
from modmap_tasks.arrays.pieces import Piece
from modmap_tasks.arrays.reducing import MIN
from modmap_tasks.errors import InputError, warn
from modmap_tasks.io.formats.readers import NOTE, Reader
from modmap_tasks.io.nodes import ids as node_ids
from modmap_tasks.io.nodes import table_columns, table_rows
from modmap_tasks.io.nodes.spellings import Spelling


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
    filled = [opened for opened in tables if opened.readers] or tables[:1]
    names = [*filled[0].names, *filled[0].own_keys]
    return NodeRows(filled, id_column and named(names, id_column, filled[0].place, "--node-id"), decimal)


def read_node_table(
    table: Any, options: Mapping[str, Any] | None, encoding: str | None, among: SortedIds
) -> NodeTable:
    """Its ids are in the column that matches those `among`.

    No flag names that column in a table of modules or positions, so the caller words a table that fits
    nothing.
    """
    return open_node_rows(table, options, encoding).matched(among.rows.runner, among, stops_in_doubt=False)


class _Batch(NamedTuple):
    """Stored rows, from row `first` of the `reader`, which is the table's `part`-th."""

    rows: Piece
    schema: pa.Schema
    reader: Reader
    part: int
    first: int


@dataclass(frozen=True)
class NodeRows:
    """An opened node table. `decimal` is the mark for numbers that read equally well with either."""

    parts: Sequence[OpenedTable]
    id_column: str | None = None
    decimal: str | None = None

    @property
    def place(self) -> str:
        return self.parts[0].place

    def matched(
        self,
        runner: Runner,
        ids: SortedIds | None = None,
        sides: tuple[str, str] | None = None,
        *,
        stops_in_doubt: bool = True,
    ) -> NodeTable:
        """The table by the column that matches the `ids`, or without those by the likeliest name."""
        first, batches = self.parts[0], self._batches(runner)
        names = [self.id_column] if self.id_column else node_columns([*first.names, *first.own_keys])
        if not batches:
            return NodeTable(self.place, names[0], NodeArray.of(runner, pa.nulls(0, pa.int64())), Columns())
        # The files of the batches go when this does.
        _stored = adopted([batch.rows for batch in batches])
        if ids is None:
            return self._table(runner, batches, names[0])[0]
        known, sample = Known.of(ids), _sample(runner, batches)
        match = best_match(
            sample, names, known, sides, self.place, stops_in_doubt=stops_in_doubt and not self.id_column
        )
        table, kind = self._table(runner, batches, match.column, match.spelling, known)
        if stops_in_doubt and match.is_poor and (match.found or table.columns.names):
            warn_of_poor_match(self.place, match.column, table.ids, ids)
        elif stops_in_doubt and pa.types.is_integer(ids.type) and kind == pa.large_string():
            warn_of_stray_words(self.place, match.column, table.ids)
        return table._replace(notes=[f"ids from column {match.column!r}", *table.notes])

    def _batches(self, runner: Runner) -> list[_Batch]:
        readers = [reader for opened in self.parts for reader in opened.readers]
        names = [(*opened.names, *opened.own_keys) for opened in self.parts for _ in opened.readers]

        def task_for(part: int, span: Reader | Task, number: int) -> Task:
            return Task(table_rows.store_batches, span, names[part], runner.store, worker=number)

        batches = []
        for part, spans in enumerate(scan_in_spans(runner, readers, SPAN_BYTES, task_for) if readers else ()):
            first = 0
            for rows, schema in (batch for span in spans for batch in span):
                batches.append(_Batch(rows, schema, readers[part], part, first))
                first += rows.stop
        return batches

    def _table(
        self,
        runner: Runner,
        batches: Sequence[_Batch],
        id_column: str,
        spelling: Spelling | None = None,
        known: Known | None = None,
    ) -> tuple[NodeTable, pa.DataType]:
        """With the type of its ids."""
        ids, kind, columns = _checked(runner, batches, id_column, spelling, known, self.place)
        notes = [note for opened in self.parts for note in opened.notes if "--" in note]
        notes += [b.schema.metadata[NOTE].decode() for b in batches if NOTE in (b.schema.metadata or {})]
        if lacking := sum(batch.rows.stop for batch in batches) - len(ids):
            warn(f"{self.place}: {lacking:,} rows without an id in column {id_column!r} are left out")
        from_text = all(batch.reader.is_text for batch in batches)
        if from_text and columns.rows is not None:
            semicolons = self.parts[0].rules.semicolons
            rows, schema, unsure = ids.together(table_columns.typed, columns.rows, semicolons, self.decimal)
            columns = Columns(rows, schema)
            notes += [
                f"column {name!r} stays text, since its commas are ambiguous (--decimal)" for name in unsure
            ]
        if (
            known is not None
            and kind == pa.large_string()
            and (totals := total_rows(ids, columns, known.ids))
        ):
            notes += [f"the row {id_at(ids, row)!r} holds totals, and is left out" for row in totals]
            kept = NodeArray.counting(runner, even_bounds(len(ids) - len(totals)))
            kept = kept.map(table_rows.skipping, totals)
            ids = ids.take(kept)
            columns = columns if columns.rows is None else columns._replace(rows=columns.rows.take(kept))
            from_text = from_text or pa.types.is_integer(known.ids.type)
        if from_text and kind == pa.large_string():
            kind = node_ids.common_type([some.ids for some in ids.each_block(table_rows.sketch_as_integers)])
            ids = ids if kind == pa.large_string() else ids.map(node_ids.cast_ids, kind).stored()
        return NodeTable(self.place, id_column, ids, columns, list(dict.fromkeys(notes))), kind


def _sample(runner: Runner, batches: Sequence[_Batch]) -> TableSample:
    stride = stride_for(sum(batch.rows.stop for batch in batches))
    head, *spread = runner.compute(
        [
            Task(table_rows.every, batches[0].rows, 1, SAMPLE_ROWS),
            *(Task(table_rows.every, batch.rows, stride, batch.rows.stop) for batch in batches),
        ]
    )
    return TableSample(head, spread, stride)


def _gaps(
    runner: Runner, batches: Sequence[_Batch], id_column: str, known: Known | None
) -> list[Sequence[str] | None]:
    """For each batch, the words that stand for a missing id; None where no row may lack one."""
    if known is None:
        return [None] * len(batches)
    counts: dict[int, Counter[str | None]] = {batch.part: Counter() for batch in batches}
    found = over(runner, table_rows.gaps_in_batch, [batch.rows for batch in batches], id_column)
    for batch, some in zip(batches, found, strict=True):
        counts[batch.part] += some
    gaps: dict[int, Sequence[str] | None] = {}
    for part, last in {batch.part: batch for batch in batches}.items():
        words = known.gaps(counts[part], from_text=last.reader.is_text)
        # Where all are missing, the check says so.
        lacking = sum(counts[part][word] for word in (None, *words))
        gaps[part] = words if lacking < last.first + last.rows.stop else None
    return [gaps[batch.part] for batch in batches]


def _checked(
    runner: Runner,
    batches: Sequence[_Batch],
    id_column: str,
    spelling: Spelling | None,
    known: Known | None,
    place: str,
) -> tuple[NodeArray, pa.DataType, Columns]:
    """The distinct ids and their type, and the other columns in the types that fit all batches."""
    for batch in batches:
        if id_column not in batch.schema.names:
            raise InputError(
                f"{batch.reader.locate(0)}: no column {id_column!r}, which holds the ids in the other parts"
            )
    store, by = runner.store, _gaps(runner, batches, id_column, known)
    checked: list[table_rows.Checked] = runner.compute(
        [
            Task(
                table_rows.check,
                b.rows,
                table_rows.IdColumn(id_column, spelling, gaps),
                b.reader,
                b.first,
                store,
            )
            for b, gaps in zip(batches, by, strict=True)
        ]
    )
    _stored = adopted([piece for some in checked for piece in (some.ids, some.rows)])
    starts = np.cumsum([0, *(some.sketch.length for some in checked)]).tolist()
    bounds, kind = even_bounds(starts[-1]), node_ids.common_type([some.sketch.ids for some in checked])
    filled = [one for one in zip(batches, checked, starts, strict=False) if one[1].sketch.length]

    def array_of(tasks: list[Task]) -> NodeArray:
        return NodeArray(runner, bounds, adopted([piece for some in runner.compute(tasks) for piece in some]))

    ids = array_of([Task(table_rows.store_ids, some, kind, store, at, bounds) for _, some, at in filled])
    if (row := _first_repeat(ids)) is not None:
        batch, some, start = next(one for one in reversed(filled) if one[2] <= row)
        (within,) = runner.compute([Task(table_rows.row_in_batch, some, row - start)])
        raise InputError(
            f"{batch.reader.locate(batch.first + within)}: node {id_at(ids, row)!r} is listed twice"
        )
    try:
        whole = pa.unify_schemas([batch.schema for batch in batches], promote_options="permissive")
    except (pa.ArrowInvalid, pa.ArrowTypeError) as error:
        raise InputError(f"{place}: its parts disagree: {error}") from None
    schema = pa.schema([(field.name, field.type) for field in whole if field.name != id_column])
    if not schema.names:
        return ids, kind, Columns()
    tasks = [
        Task(table_rows.store_columns, batch.rows, some, schema, place, store, at, bounds)
        for batch, some, at in filled
    ]
    return ids, kind, Columns(array_of(tasks), schema)


def _first_repeat(ids: NodeArray) -> int | None:
    distinct = SortedIds.of(ids)
    if len(distinct) == len(ids):
        return None
    places, rows = distinct.find(ids), ids.numbers()
    return first_true(places.reduce(rows, len(distinct), MIN).take(places) < rows)
