"""Some rows of a table of any kind: a glance at the first, and on demand a wider look."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import TypeVar

import numpy as np
import pyarrow as pa

from modmap.execution.lazy_tables import computed
from modmap.io.formats.opened import SAMPLE_ROWS, OpenedTable
from modmap.io.guessing.column import Column
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_arrow
from modmap_tasks.io.formats.delimited import TextReader
from modmap_tasks.io.formats.filters import passing
from modmap_tasks.io.formats.nested import Listed, unnested
from modmap_tasks.io.formats.readers import Reader, TableReader, first_batch

# The wider look reads the start of a few pieces of the input, and keeps a few runs of rows from each.
_PIECES, _RUNS = 4, 4
_READ_ROWS, _KEPT_ROWS = 100_000, 32_000
_SPAN_BYTES = 1 << 20

Piece = TypeVar("Piece")
Load = Callable[[Sequence[str]], pa.Table | None]


class UnreadableError(Exception):
    """Some columns of a sample could be read, and others not, which must not pass for empty."""


class Sample:
    """Columns are read when they are first asked for. A sample that cannot be read has no rows.

    `wider` has more rows, from several places: the first ones of a sorted table mislead.
    """

    def __init__(self, load: Load, wider: "Sample | None" = None) -> None:
        self._load, self.wider = load, wider
        self._loaded: dict[str, pa.ChunkedArray] = {}
        self._columns: dict[str, Column] = {}

    @classmethod
    def of(cls, parts: Sequence[OpenedTable]) -> "Sample":
        """The rows that pass `--where`."""
        alike = [opened for opened in parts if opened.names == parts[0].names]
        return cls(partial(_first_rows, parts[0]), cls(partial(_spread_rows, alike)))

    def table(self, names: Sequence[str]) -> pa.Table:
        names = list(dict.fromkeys(names))
        if missing := [name for name in names if name not in self._loaded]:
            rows = None
            # The scan reports a fault, and with its place.
            with suppress(InputError, pa.ArrowException):
                rows = self._load(missing)
            height = len(next(iter(self._loaded.values()), ()))
            if height and (rows is None or len(rows) != height):
                raise UnreadableError
            if rows is not None and self._loaded:
                rows = rows.slice(0, height)
            for name in missing:
                self._loaded[name] = pa.chunked_array([pa.nulls(0)]) if rows is None else rows[name]
        return pa.Table.from_arrays([self._loaded[name] for name in names], names)

    def columns(self, names: Sequence[str]) -> list[Column]:
        table = self.table(names)
        for name in set(names) - self._columns.keys():
            self._columns[name] = Column.of(name, table[name])
        return [self._columns[name] for name in names]

    def __getitem__(self, name: str) -> Column:
        return self.columns([name])[0]

    @property
    def asked(self) -> list[str]:
        return list(self._loaded)

    def with_rows(self, names: Sequence[str], least: int = 1) -> "Sample":
        """This one or the wider one: a filter can leave none of the first rows."""
        return self.wider if self.wider and len(self.table(names)) < least else self

    def unnested(self, listed: Listed) -> "Sample":
        """With a row for each entry of a list."""

        def load(names: Sequence[str]) -> pa.Table:
            rows = self.table([*listed.stored(names), listed.column])
            return unnested(rows, listed, str, from_text=True)[0].slice(0, _KEPT_ROWS)

        return Sample(load, self.wider and self.wider.unnested(listed))


def _first_rows(opened: OpenedTable, names: Sequence[str]) -> pa.Table | None:
    if not opened.readers:
        return None
    reader, wanted = opened.readers[0], _with_conditions(opened, names)
    if isinstance(reader, TextReader) and opened.sample:
        return _passing(reader.table_of(opened.sample, wanted), opened, reader)
    rows = _head(reader, wanted, SAMPLE_ROWS)
    return None if rows is None else _passing(rows, opened, reader)


def _spread_rows(parts: Sequence[OpenedTable], names: Sequence[str]) -> pa.Table | None:
    pieces = _spread([(opened, reader) for opened in parts for reader in opened.readers])
    pieces = _spread([(opened, span) for opened, reader in pieces for span in _spans(reader)])
    tables = []
    for opened, reader in pieces:
        # A span can start inside a quoted field.
        with suppress(InputError):
            if (rows := _head(reader, _with_conditions(opened, names), _READ_ROWS)) is not None:
                tables.append(_thinned(_passing(rows, opened, reader), _KEPT_ROWS // len(pieces)))
    if not tables:
        return None
    return pa.concat_tables(
        [table.replace_schema_metadata() for table in tables], promote_options="permissive"
    )


def _spread(pieces: Sequence[Piece]) -> list[Piece]:
    places = np.linspace(0, len(pieces) - 1, min(_PIECES, len(pieces)))
    return [pieces[round(place)] for place in places]


def _spans(reader: Reader) -> Sequence[Reader]:
    if not isinstance(reader, TextReader) or (reader.size or 0) <= _PIECES * _SPAN_BYTES:
        return [reader]
    starts = np.linspace(0, (reader.size or 0) - _SPAN_BYTES, _PIECES).astype(int).tolist()
    return [reader.within(start, start + _SPAN_BYTES) for start in starts]


def _thinned(rows: pa.Table, most: int) -> pa.Table:
    """Whole runs of rows, since neighbours show what counts up and what belongs together."""
    if len(rows) <= most:
        return rows
    length = most // _RUNS
    starts = np.linspace(0, len(rows) - length, _RUNS).astype(int)
    return rows.take(to_arrow((starts[:, None] + np.arange(length)).ravel()))


def _head(reader: Reader, names: Sequence[str], rows: int) -> pa.Table | None:
    if isinstance(reader, TableReader) and hasattr(reader.table, "__dask_graph__"):
        try:
            reader = TableReader(computed(reader.table.head(rows)), reader.name)
        except Exception:  # The user's own code ran. If it fails again in the scan, that is reported.
            return None
    table = first_batch(reader, names, rows)
    return None if table is None else table.slice(0, rows)


def _with_conditions(opened: OpenedTable, names: Sequence[str]) -> list[str]:
    return list(dict.fromkeys([*names, *(condition.column for condition in opened.conditions)]))


def _passing(rows: pa.Table, opened: OpenedTable, reader: Reader) -> pa.Table:
    if not (opened.conditions and len(rows)):
        return rows
    return rows.take(passing(rows, opened.conditions, from_text=reader.is_text))
