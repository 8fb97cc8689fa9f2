"""Any table that the user can name or pass, as pieces that workers read on their own."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from modmap.io.columns import named
from modmap.io.files import DataFile, list_files
from modmap.io.formats import open_file
from modmap.io.header import Hints
from modmap.io.objects import open_object
from modmap.io.opened import PIECE_ROWS, OpenedTable
from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location
from modmap_tasks.io.filters import Condition
from modmap_tasks.io.readers import ParquetReader

# Opening a file in object storage is mostly waiting.
_FILES_AT_ONCE = 16


def open_table(
    table: Any,
    options: Mapping[str, Any] | None,
    *,
    conditions: Sequence[Condition] = (),
    expected: Sequence[str] = (),
    hints: Hints | None = None,
) -> list[OpenedTable]:
    """The tables of a path, URL or table object. `expected` are column names that the user gave."""
    if not isinstance(table, str | os.PathLike):
        opened = open_object(table)
        return [replace(opened, conditions=_on_columns(conditions, opened.names, opened.place))]
    place, known = Location.of(table, options), (hints or Hints())._replace(expected=tuple(expected))
    files = list_files(place, conditions)

    def open_file(file: DataFile) -> OpenedTable:
        partition = {key.lower() for key in file.partition}
        return _open_file(file, [c for c in conditions if c.column.lower() not in partition], known)

    with ThreadPoolExecutor(min(_FILES_AT_ONCE, len(files))) as pool:
        return list(pool.map(open_file, files))


def _on_columns(conditions: Sequence[Condition], names: Sequence[str], place: str) -> tuple[Condition, ...]:
    return tuple(replace(c, column=named(names, c.column, place, "--where")) for c in conditions)


def _open_file(file: DataFile, conditions: Sequence[Condition], hints: Hints) -> OpenedTable:
    location = file.location
    try:
        with location.open(small_reads=True) as stream:
            if stream.read(4) == b"PAR1" or location.name.lower().endswith((".parquet", ".pq")):
                return _open_parquet(file, pq.ParquetFile(stream), conditions)
    except pa.ArrowInvalid as error:
        raise InputError(f"{location}: cannot be read as Parquet: {error}") from None
    except (OSError, EOFError) as error:
        raise InputError(f"cannot read {location}: {error}") from None
    opened = open_file(location, file.partition, hints)
    return replace(opened, conditions=_on_columns(conditions, opened.names, opened.place))


def _open_parquet(file: DataFile, parquet: pq.ParquetFile, conditions: Sequence[Condition]) -> OpenedTable:
    """Readers of about a million rows each, over the row groups that the filter may need."""
    schema, metadata, place = parquet.schema_arrow, parquet.metadata, str(file.location)
    names = tuple(name for name in schema.names if not name.startswith("__index_level_"))
    conditions = _on_columns(conditions, names, place) if metadata.num_rows else ()
    constants = {key: value for key, value in file.partition.items() if key not in names}
    readers: list[ParquetReader] = []
    row = skipped = 0
    for index in range(metadata.num_row_groups):
        group = metadata.row_group(index)
        if not all(_may_match(group, condition, schema) for condition in conditions):
            skipped += group.num_rows
        elif readers and readers[-1].row_groups.stop == index and row - readers[-1].first_row < PIECE_ROWS:
            readers[-1] = replace(readers[-1], row_groups=range(readers[-1].row_groups.start, index + 1))
        elif group.num_rows:
            readers.append(ParquetReader(file.location, range(index, index + 1), row, constants))
        row += group.num_rows
    return OpenedTable(place, names, readers, tuple(conditions), file.location, skipped)


def _may_match(group: pq.RowGroupMetaData, condition: Condition, schema: pa.Schema) -> bool:
    for column in map(group.column, range(group.num_columns)):
        if (
            column.path_in_schema == condition.column
            and column.is_stats_set
            and column.statistics.has_min_max
        ):
            return condition.may_hold_between(
                column.statistics.min, column.statistics.max, schema.field(condition.column).type
            )
    return True
