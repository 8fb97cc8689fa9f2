"""Any table that the user can name or pass, as pieces that workers read on their own."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from modmap.io import lake
from modmap.io.formats.days import dated_columns, warn_of_cut_days, warn_of_cut_days_in
from modmap.io.formats.files import DataFile, list_files
from modmap.io.formats.header import Hints
from modmap.io.formats.objects import open_object
from modmap.io.formats.opened import OpenedTable
from modmap.io.formats.parquet import on_columns, open_parquet
from modmap.io.formats.sniffing import open_file
from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.secrets import redact
from modmap_tasks.io.formats.filters import Condition


def open_table(
    table: Any,
    options: Mapping[str, Any] | None,
    *,
    conditions: Sequence[Condition] = (),
    expected: Sequence[str] = (),
    hints: Hints | None = None,
    snapshot: str | None = None,
) -> list[OpenedTable]:
    """The tables of a path, URL or table object. `expected` are column names that the user gave."""
    known = (hints or Hints())._replace(expected=tuple(expected))
    is_path = isinstance(table, str | os.PathLike)
    if is_path and (parts := _open_lake_table(os.fspath(table), options, conditions, snapshot)):
        return parts
    if snapshot is not None:
        raise InputError("--snapshot applies only to a Delta or Iceberg table")
    if is_path:
        files = list_files(Location.of(table, options), conditions)
        parts = lake.in_parallel(lambda file: _open_file(file, conditions, known), files)
    else:
        opened = open_object(table, bipartite=known.bipartite)
        parts = [replace(opened, conditions=on_columns(conditions, opened.names, opened.place))]
    if not hasattr(table, "to_delayed"):
        warn_of_cut_days_in(parts)
    elif names := dated_columns(parts[0].conditions):
        # Only the workers compute the rows of a Dask DataFrame.
        warn_of_cut_days(parts[0].conditions, pa.Table.from_pandas(table._meta.rename(columns=str)[names]))
    return parts


def _open_lake_table(
    given: str, options: Mapping[str, Any] | None, conditions: Sequence[Condition], snapshot: str | None
) -> list[OpenedTable] | None:
    name: str | None = "Iceberg"
    if not given.startswith(lake.CATALOG):
        place = Location.of(given, options)
        if not lake.ICEBERG_METADATA.fullmatch(place.name):
            name = None if place.root.startswith("http") else lake.format_of(place)
    if name not in ("Delta", "Iceberg"):
        return None
    with lake.reading_table(redact(given), name):
        if name == "Delta":
            from modmap.io.lake.delta import open_delta

            return open_delta(place, options, snapshot, conditions)
        from modmap.io.lake.iceberg import open_iceberg

        return open_iceberg(given, options, snapshot, conditions)


def _open_file(file: DataFile, conditions: Sequence[Condition], hints: Hints) -> OpenedTable:
    location, keys = file.location, {key.lower() for key in file.partition}
    conditions = [condition for condition in conditions if condition.column.lower() not in keys]
    is_parquet = location.name.lower().endswith((".parquet", ".pq"))
    try:
        if not is_parquet:
            with location.open(small_reads=True) as stream:
                is_parquet = stream.read(4) == b"PAR1"
    except (OSError, EOFError) as error:
        raise InputError(f"cannot read {location}: {error}") from None
    if is_parquet:
        opened = open_parquet(file, conditions)
    else:
        opened = open_file(
            location,
            file.partition,
            hints._replace(expected=tuple(name for name in hints.expected if name.lower() not in keys)),
        )
        opened = replace(opened, conditions=on_columns(conditions, opened.names, opened.place))
    given = getattr(opened.readers[0], "constants", {}) if opened.readers else file.partition
    extra = tuple(key for key in given if key not in opened.names)
    return replace(opened, partition_keys=extra, own_keys=tuple(key for key in extra if key in file.own_keys))
