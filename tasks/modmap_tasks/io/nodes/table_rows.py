"""From the files of a node table to checked ids and columns, one batch of rows at a time."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.arrays.pieces import Piece, put
from modmap_tasks.arrays.values import taken
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import text_column
from modmap_tasks.execution.store import Store
from modmap_tasks.io.formats.readers import Reader
from modmap_tasks.io.nodes import ids as node_ids
from modmap_tasks.io.nodes.flags import true_rows
from modmap_tasks.io.nodes.id_checks import NULL_MARK, NULL_WORDS, checked_ids
from modmap_tasks.io.nodes.spellings import Spelling

GAP_WORDS = ("", NULL_MARK, *NULL_WORDS)
_TEXT = (pa.string(), pa.large_string())


class Batch(NamedTuple):
    """Rows as they were read, in the store."""

    rows: Piece
    schema: pa.Schema


class IdColumn(NamedTuple):
    """How to get a batch's ids. Rows with a null or one of the `gaps` are left out, unless that is None."""

    name: str
    spelling: Spelling | None
    gaps: Sequence[str] | None


class Checked(NamedTuple):
    """A batch's ids, and the row in the batch of each, in the store."""

    ids: Piece
    rows: Piece
    sketch: node_ids.Sketch


def store_batches(reader: Reader, names: Sequence[str], store: Store) -> list[Batch]:
    return [Batch(put(store, 0, rows)[0], rows.schema) for rows in reader.batches(names) if len(rows)]


def every(batch: Piece, stride: int, stop: int) -> pa.Table:
    return taken(batch.load(), np.arange(0, min(stop, batch.stop), stride))


def gap_counts(column: pa.ChunkedArray) -> Counter[str | None]:
    """How often the column has each of the `GAP_WORDS`, and under None a null."""
    counts: Counter[str | None] = Counter({None: int(true_rows(column.is_null(nan_is_null=True)).sum())})
    if column.type in _TEXT:
        for entry in column.filter(_among(column, GAP_WORDS)).value_counts().to_pylist():
            counts[entry["values"]] = entry["counts"]
    return counts


def gaps_in_batch(batch: Piece, name: str) -> Counter[str | None]:
    return gap_counts(batch.load()[name])


def rows_with_id(column: pa.ChunkedArray, gaps: Sequence[str]) -> np.ndarray:
    lacking = true_rows(column.is_null(nan_is_null=True))
    return np.flatnonzero(~(lacking | true_rows(_among(column, gaps)) if column.type in _TEXT else lacking))


def _among(column: pa.ChunkedArray, words: Sequence[str]) -> pa.ChunkedArray:
    return pc.is_in(column, value_set=text_column(words).cast(column.type))


def check(batch: Piece, column: IdColumn, reader: Reader, first: int, store: Store) -> Checked:
    """The batch starts at row `first` of the `reader`."""
    table = batch.load()
    rows = np.arange(len(table)) if column.gaps is None else rows_with_id(table[column.name], column.gaps)
    table = table if len(rows) == len(table) else taken(table, rows)

    def locate(row: int) -> str:
        return reader.locate(first + int(rows[row]))

    ids = checked_ids(table[column.name], column.name, locate, from_text=reader.is_text)
    ids = column.spelling(ids, table) if column.spelling else ids
    return Checked(put(store, 0, ids)[0], put(store, 0, rows)[0], node_ids.sketch(ids))


def row_in_batch(checked: Checked, row: int) -> int:
    return int(checked.rows.load()[row])


def store_ids(checked: Checked, kind: pa.DataType, store: Store, first: int, cuts: np.ndarray) -> list[Piece]:
    return put(store, first, node_ids.cast_ids(checked.ids.load(), kind), cuts.tolist())


def store_columns(
    batch: Piece, checked: Checked, schema: pa.Schema, place: str, store: Store, first: int, cuts: np.ndarray
) -> list[Piece]:
    """The rows with an id, with the columns and types of the whole table."""
    table: pa.Table = batch.load()
    table = table if checked.rows.stop == len(table) else taken(table, checked.rows.load())
    try:
        columns = [
            table[name].cast(kind) if name in table.column_names else pa.nulls(len(table), kind)
            for name, kind in zip(schema.names, schema.types, strict=True)
        ]
    except pa.ArrowException as error:
        raise InputError(f"{place}: its parts disagree: {error}") from None
    return put(store, first, pa.Table.from_arrays(columns, schema.names), cuts.tolist())


def skipping(numbers: np.ndarray, skipped: Sequence[int]) -> np.ndarray:
    """The rows that are left without the few sorted `skipped` ones."""
    for row in skipped:
        numbers = numbers + (numbers >= row)
    return numbers


def are_words(ids: pa.Array) -> np.ndarray:
    return ~true_rows(pc.match_substring_regex(ids, r"^-?\d+$"))


def without_digits(ids: pa.Array) -> int:
    return int(pc.match_substring_regex(ids, r"\d").false_count)


def sketch_as_integers(ids: pa.Array) -> node_ids.Sketch:
    return node_ids.sketch(node_ids.integers_if_exact(ids))
