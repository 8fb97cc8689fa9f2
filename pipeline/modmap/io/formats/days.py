"""Warning of a filter that compares times with a date, which stands for a moment and not for its day."""

import datetime
from collections.abc import Sequence
from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from modmap.io.formats.opened import SAMPLE_ROWS, OpenedTable
from modmap_tasks.errors import InputError, warn
from modmap_tasks.execution.columns import text_column, to_table
from modmap_tasks.io.formats.filters import Condition
from modmap_tasks.io.formats.readers import first_batch, parquet_file

# What each comparison does with the day. `<` and `>=` do what they seem to.
_EFFECTS = {
    "<=": "(or a `between` that ends there) leaves out the rest of that day; to take it, write "
    "{column} < {after}",
    ">": "takes the rest of that day; to leave it out, write {column} >= {after}",
    "=": "leaves out the rest of that day; to take it, write {column} >= {day} and {column} < {after}",
    "!=": "takes the rest of that day",
}
_TEXTS = (pa.string(), pa.large_string(), pa.string_view())
_TIME = r"^\s*\d{4}-\d\d-\d\d[T ]\d"


def warn_of_cut_days(conditions: Sequence[Condition], rows: pa.Table) -> None:
    """`rows` are some of the table's. Their types suffice, except where times are written as text."""
    columns = {name.lower(): rows[name] for name in rows.column_names}
    for condition in dict.fromkeys(conditions):
        day, column = _day_in(condition), columns.get(condition.column.lower())
        if day and column is not None and _holds_times(column):
            name, after = condition.column, day + datetime.timedelta(1)
            effect = _EFFECTS[condition.operator].format(column=name, day=day, after=after)
            warn(
                f"--where: column {name!r} holds times, and a date means the midnight that starts it, "
                f"so {name} {condition.operator} {day} {effect}"
            )


def dated_columns(conditions: Sequence[Condition]) -> list[str]:
    """Those of which a condition may cut a day."""
    return list(dict.fromkeys(condition.column for condition in conditions if _day_in(condition)))


def warn_of_cut_days_in(parts: Sequence[OpenedTable], schema: pa.Schema | None = None) -> None:
    """One part speaks for all. A table format has a `schema`, and all conditions in its first part."""
    filled = next((part for part in parts if part.readers), None) or next(
        (part for part in parts if part.conditions), parts[0]
    )
    conditions, columns = (filled if schema is None else parts[0]).conditions, {}
    for name in dated_columns(conditions):
        kind = None if schema is None else schema.field(name).type
        if kind is not None and (kind not in _TEXTS or not filled.readers):
            columns[name] = pa.nulls(0, kind)
        # The scan words a fault better.
        with suppress(InputError, pa.ArrowInvalid, StopIteration):
            if name not in columns:
                columns[name] = _first_values(filled, name)
    for name, values in columns.items():
        warn_of_cut_days([c for c in conditions if c.column == name], to_table({name: values}))


def _first_values(part: OpenedTable, column: str) -> pa.Array | pa.ChunkedArray:
    reader = next(iter(part.readers), None)
    if reader is None and part.file and part.skipped_rows:
        # The filter has left no row group of this Parquet file.
        with part.file.open(small_reads=True) as stream:
            return next(parquet_file(stream).iter_batches(SAMPLE_ROWS, columns=[column]))[column]
    if reader is None:
        return pa.nulls(0)
    if reader.is_text and part.sample and column in part.names:
        return text_column(part.values_of(column))
    rows = first_batch(reader, [column], SAMPLE_ROWS)
    return pa.nulls(0) if rows is None else rows[column]


def _day_in(condition: Condition) -> datetime.date | None:
    for value in condition.values if condition.operator in _EFFECTS else ():
        with suppress(ValueError):
            # The last day of all is a mark for "never", and has no next one.
            if (day := datetime.date.fromisoformat(value)) < datetime.date.max:
                return day
    return None


def _holds_times(column: pa.ChunkedArray) -> bool:
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if kind in _TEXTS:
        texts = column[:10_000].cast(pa.large_string())
        return bool(pc.any(pc.match_substring_regex(texts, _TIME)).as_py())
    return bool(pa.types.is_timestamp(kind))
