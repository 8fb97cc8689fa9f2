"""Iceberg. pyiceberg plans the scan here, and reads each file on a worker."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import reduce
from typing import Any

import pyarrow as pa
from pyiceberg import expressions
from pyiceberg.table import TableProperties

from modmap.io.formats.days import warn_of_cut_days_in
from modmap.io.formats.opened import OpenedTable
from modmap.io.formats.parquet import on_columns
from modmap.io.lake.iceberg_metadata import load_table
from modmap_tasks.errors import InputError
from modmap_tasks.execution.outages import patiently
from modmap_tasks.execution.secrets import redact
from modmap_tasks.io.formats.filters import Condition
from modmap_tasks.io.lake.iceberg import IcebergReader

_PREDICATES: dict[str, Any] = {
    "=": expressions.EqualTo,
    "<": expressions.LessThan,
    "<=": expressions.LessThanOrEqual,
    ">": expressions.GreaterThan,
    ">=": expressions.GreaterThanOrEqual,
}


def open_iceberg(
    given: str, options: Mapping[str, Any] | None, snapshot: str | None, conditions: Sequence[Condition]
) -> list[OpenedTable]:
    """`given` is the table's folder, a metadata file, or iceberg://CATALOG/NAMESPACE.TABLE."""
    table, place = load_table(given, options), redact(given)
    chosen = table.current_snapshot()
    if snapshot is not None:
        chosen = table.snapshot_by_name(snapshot) or (
            table.snapshot_by_id(int(snapshot)) if snapshot.isdecimal() else None
        )
        if not chosen:
            raise InputError(f"{place}: no snapshot, tag or branch is called {snapshot!r} (--snapshot)")
    scan = table.scan(snapshot_id=chosen.snapshot_id if chosen and snapshot else None)
    schema = scan.projection()
    conditions = on_columns(conditions, [field.name for field in schema.fields], place)
    for condition in conditions:
        if (predicate := _pushed_down(condition, schema.as_arrow(), table.schema(), schema)) is not None:
            scan = scan.filter(predicate)
    try:
        tasks = patiently(
            lambda: sorted(scan.plan_files(), key=lambda task: task.file.file_path), place, place
        )
    except (ValueError, NotImplementedError) as error:
        if "equality deletes" not in str(error):
            raise
        raise InputError(
            f"{place}: it has equality delete files, which pyiceberg cannot apply; compact the table"
        ) from None
    # Each task carries this. The history can be long, and properties can hold credentials.
    needed = {
        name: text for name, text in table.properties.items() if name == TableProperties.DEFAULT_NAME_MAPPING
    }
    metadata = table.metadata.model_copy(
        update={"snapshots": [], "snapshot_log": [], "metadata_log": [], "properties": needed}
    )
    readers = [IcebergReader(metadata, table.io, schema, task, redact(task.file.file_path)) for task in tasks]
    recorded = {"format": "iceberg", "snapshot_id": chosen and str(chosen.snapshot_id)}
    notes = [f"Iceberg table at snapshot {recorded['snapshot_id']}"]
    names = tuple(field.name for field in schema.fields)
    parts = [OpenedTable(place, names, readers, conditions, notes=notes, snapshot=recorded)]
    warn_of_cut_days_in(parts, schema.as_arrow())
    return parts


def _pushed_down(condition: Condition, types: pa.Schema, current: Any, scanned: Any) -> Any:
    """A predicate that skips files, if there is a sure one.

    The rows that are read still meet the condition.
    """
    kind, field = types.field(condition.column).type, scanned.find_field(condition.column)
    # pyiceberg binds names to today's columns, also in an old snapshot.
    if field not in current.fields or "." in condition.column:
        return None
    is_equal_text = kind in (pa.string(), pa.large_string()) and condition.operator == "="
    if condition.operator in _PREDICATES and (
        is_equal_text or pa.types.is_integer(kind) or pa.types.is_temporal(kind)
    ):
        values = [condition.typed(value, kind) for value in condition.values]
        if all(value.type == kind for value in values):
            with suppress(TypeError, ValueError):
                found = [_PREDICATES[condition.operator](condition.column, value.as_py()) for value in values]
                for predicate in found:
                    predicate.bind(current)
                return reduce(expressions.Or, found)
    return None
