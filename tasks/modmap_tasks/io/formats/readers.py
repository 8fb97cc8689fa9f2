"""Readers: each streams one piece of the user's table, and can say where a row stands in it."""

from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_arrow, to_table
from modmap_tasks.execution.location import Location
from modmap_tasks.io.formats.unpack import unpacked
from modmap_tasks.io.lake.declared import Declared

BATCH_ROWS = 1 << 21
# In the metadata of a batch: a guess that the reader made on the way.
NOTE = b"modmap note"


class Reader(Protocol):
    """A picklable piece of a table."""

    @property
    def is_text(self) -> bool:
        """Whether every value arrives as it was typed, with no type of its own."""

    def batches(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        """The named columns, in batches of a bounded number of rows."""

    def locate(self, row: int) -> str:
        """Where this piece's row (counted from 0) is, in words for an error message."""


def first_batch(reader: Reader, columns: Sequence[str], rows: int) -> pa.Table | None:
    """About so many of the first rows, where a reader can fetch just those; else its whole first batch."""
    return reader.head(columns, rows) if hasattr(reader, "head") else next(reader.batches(columns), None)


@dataclass(frozen=True)
class ParquetReader:
    """Consecutive row groups of one file.

    `constants` are the values of its partition, and of columns that it lacks. A table format has
    `declared` its columns, and can mark rows as `deleted`.
    """

    file: Location
    row_groups: range
    first_row: int
    constants: Mapping[str, pa.Scalar] = field(default_factory=dict)
    declared: Declared | None = None
    deleted: np.ndarray | None = None
    is_text: bool = False

    def batches(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        return self._read(columns, BATCH_ROWS)

    def head(self, columns: Sequence[str], rows: int) -> pa.Table:
        """About so many of the first rows. Only their pages are fetched."""
        with closing(self._read(columns, rows, buffer_size=1 << 16, pre_buffer=False)) as tables:
            first = next(tables)
            return first if len(first) else next(filter(len, tables), first)

    def _read(self, columns: Sequence[str], rows: int, **options: Any) -> Generator[pa.Table, None, None]:
        wanted, row = [name for name in columns if name not in self.constants], self.first_row
        stored = list(map(self.declared.stored_name, wanted)) if self.declared else wanted
        try:
            with self.file.open(small_reads=True) as stream:
                file = parquet_file(stream, **options)
                for batch in file.iter_batches(rows, list(self.row_groups), stored, use_threads=False):
                    table = pa.Table.from_batches([batch]).select(stored)
                    if self.declared and wanted:
                        table = to_table({name: self.declared.conform(batch, name) for name in wanted})
                    table = with_constants(table, self.constants, columns)
                    if self.deleted is not None:
                        table = table.take(to_arrow(np.setdiff1d(np.arange(len(table)), self.deleted - row)))
                    row += len(batch)
                    yield table
        except (pa.ArrowInvalid, OSError) as error:
            raise InputError(f"{self.file}: cannot be read as Parquet: {error}") from None

    def locate(self, row: int) -> str:
        if self.deleted is not None:
            later = self.deleted[self.deleted >= self.first_row] - self.first_row
            row += int(np.searchsorted(later - np.arange(len(later)), row, "right"))
        return f"{self.file}, row {self.first_row + row + 1}"


def parquet_file(stream: Any, **options: Any) -> pq.ParquetFile:
    """Spark's INT96 times would otherwise be read as nanoseconds, which wrap around after the year 2262."""
    return pq.ParquetFile(stream, coerce_int96_timestamp_unit="us", **options)


@dataclass(frozen=True)
class ArrowReader:
    """An Arrow IPC file (Feather) or stream."""

    file: Location
    constants: Mapping[str, pa.Scalar] = field(default_factory=dict)
    is_text: bool = False

    def names(self) -> tuple[str, ...]:
        with self._opened() as (schema, _):
            return tuple(name for name in schema.names if not name.startswith("__index_level_"))

    def batches(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        with self._opened() as (schema, stored):
            constants = {key: value for key, value in self.constants.items() if key not in schema.names}
            waiting: list[pa.Table] = []
            rows = 0
            for batch in chain(stored, [None]):
                if batch is not None:
                    kept = batch.select([name for name in columns if name not in constants])
                    kept.validate(full=True)
                    waiting.append(pa.Table.from_batches([kept]))
                    rows += len(batch)
                if rows >= BATCH_ROWS // 2 or (batch is None and rows):
                    table = pa.concat_tables(waiting)
                    for start in range(0, rows, BATCH_ROWS):
                        yield with_constants(table.slice(start, BATCH_ROWS), constants, columns)
                    waiting, rows = [], 0

    def locate(self, row: int) -> str:
        return f"{self.file}, row {row + 1}"

    @contextmanager
    def _opened(self) -> Iterator[tuple[pa.Schema, Iterator[pa.RecordBatch]]]:
        try:
            with unpacked(self.file) as stream:
                is_file = stream.read(6) == b"ARROW1"
            with unpacked(self.file) as stream:
                if is_file:
                    # A file has its index at the end.
                    file = pa.ipc.open_file(stream if stream.seekable() else pa.py_buffer(stream.read()))
                    yield file.schema, map(file.get_batch, range(file.num_record_batches))
                else:
                    batches = pa.ipc.open_stream(stream)
                    yield batches.schema, iter(batches)
        except pa.ArrowException as error:
            raise InputError(f"{self.file}: cannot be read as Arrow: {error}") from None


@dataclass(frozen=True)
class TableReader:
    """An Arrow table, or a pandas partition of a Dask DataFrame. `lines` are those of its rows in a file."""

    table: Any
    name: str
    first_row: int = 0
    is_text: bool = False
    lines: Sequence[Any] | None = None
    line_word: str = "line"

    def batches(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        table = self.table
        if not isinstance(table, pa.Table):
            try:
                table = pa.Table.from_pandas(table.rename(columns=str)[list(columns)], preserve_index=False)
            except (pa.ArrowInvalid, pa.ArrowTypeError) as error:
                raise InputError(f"{self.name}: {error}") from None
        for start in range(0, len(table), BATCH_ROWS):
            yield table.select(list(columns)).slice(start, BATCH_ROWS)

    def locate(self, row: int) -> str:
        if self.lines is not None:
            return f"{self.name}, {self.line_word} {self.lines[row]}"
        return f"{self.name}, row {self.first_row + row + 1}"


def with_constants(table: pa.Table, constants: Mapping[str, pa.Scalar], columns: Sequence[str]) -> pa.Table:
    for name in columns:
        if name in constants:
            table = table.append_column(name, pa.repeat(constants[name], len(table)))
    return table
