"""Tables for SQL, to which each night of a job adds its date. docs/history.md describes them."""

import datetime
import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from modmap.changes import Diff
from modmap.draw.scene import read_names
from modmap.export.regions import Regions
from modmap.history.changes import change_rows
from modmap.history.columns import Columns, varying_columns
from modmap.history.opening import open_store
from modmap.history.stores import CHANGES, NODES, REGIONS, RUNS, TABLES, Day, Rows, Store
from modmap.history.tables import node_rows, region_rows, run_row
from modmap.history.totals import refuse_unfit_totals, with_totals
from modmap.output.map import Map
from modmap.output.schema import FORMAT_VERSION
from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location

KEYS = ("out", "format", "names", "totals", "storage_options")


@dataclass(frozen=True)
class Prepared:
    """The rows of a date, which wait in a scratch folder."""

    store: Store
    day: Day
    tables: dict[str, Rows]
    old_record: dict[str, Any] | None
    record: dict[str, Any]

    def commit(self) -> None:
        """No format commits several tables at once, so the date's row in `runs` goes first and comes last."""
        if (found := self.store.record()) not in (self.old_record, self.record):
            raise InputError(f"another job has changed {self.store}; give each job a history of its own")
        if found != self.record:
            self.store.write_record(self.record)
        self.store.remove(RUNS, self.day)
        for table in TABLES:
            self.store.replace(table, self.day, self.tables[table])


@dataclass(frozen=True)
class History:
    """Get one from `open_history`. `names` are the user's own, by region."""

    store: Store
    names: dict[int, str]
    totals: Sequence[str] | None

    def __str__(self) -> str:
        return str(self.store)

    @contextmanager
    def prepare(self, date: datetime.date | str, made: Map, changes: Diff | None) -> Iterator[Prepared]:
        """Build the rows of a date. No table changes before `commit`."""
        old_record, given = self.store.record(), varying_columns(made)
        refuse_unfit_totals(self.totals or (), given)
        columns = Columns(old_record, list(given))
        columns.adopt(made, list(given))
        day = _day(columns.own, date)
        self.store.refuse_foreign()
        values, regions = columns.admit(given), Regions.of(made, self.names)
        columns.kept = with_totals(columns.kept, values, self.totals)
        record = {"format_version": FORMAT_VERSION, "format": self.store.format, **columns.recorded()}
        with self.store.scratch() as scratch:
            batches = {
                NODES: node_rows(made, regions, columns, values),
                REGIONS: iter([region_rows(regions, columns, values)]),
                CHANGES: change_rows(changes, regions),
            }
            tables = {table: _staged(rows, scratch / table) for table, rows in batches.items()}
            counts = {table: rows.number for table, rows in tables.items()}
            run = run_row(made.run, counts, compared=changes is not None)
            tables[RUNS] = _staged(iter([run]), scratch / RUNS)
            self.store.rehearse(record, day, tables)
            yield Prepared(self.store, day, tables, old_record, record)

    def run_id(self, date: datetime.date | str) -> str | None:
        """The id of the map whose rows are all there for this date."""
        if (record := self.store.record()) is None:
            return None
        if self.store.count(RUNS, day := _day(record["own"], date)) != 1:
            return None
        (run,) = self.store.read(RUNS, day)
        is_whole = all(self.store.count(table, day) == run[table] for table in (NODES, REGIONS, CHANGES))
        return run["run_id"] if is_whole else None

    def remove(self, date: datetime.date | str) -> None:
        if (record := self.store.record()) is not None:
            self.store.refuse_foreign()
            for table in reversed(TABLES):
                self.store.remove(table, _day(record["own"], date))


def open_history(
    *,
    out: Any = None,
    format: Any = None,
    names: Any = None,
    totals: Any = None,
    storage_options: Mapping[str, Any] | None = None,
) -> History:
    """Check the keys of a [history] table, and what is at its `out`. This writes nothing."""
    totals = [totals] if isinstance(totals, str) else totals
    if totals is not None and not (isinstance(totals, list) and all(isinstance(t, str) for t in totals)):
        raise InputError('`totals` in [history] must be a list of columns, such as ["units", "revenue"]')
    if not isinstance(storage_options, Mapping | None):
        raise InputError("`storage_options` in [history] must be a table")
    history = History(open_store(out, format, storage_options), read_names(names, storage_options), totals)
    history.store.refuse_foreign()
    return history


def _day(own: Mapping[str, str], date: datetime.date | str) -> Day:
    return Day(own["date"], datetime.date.fromisoformat(str(date)))


def _staged(batches: Iterator[pa.Table], file: Location) -> Rows:
    first, number = next(batches), 0
    with (
        file.create(durable=True) as stream,
        pq.ParquetWriter(stream, first.schema, compression="zstd") as writer,
    ):
        for batch in filter(len, itertools.chain([first], batches)):
            writer.write_table(batch)
            number += len(batch)
    return Rows(file, first.schema, number)
