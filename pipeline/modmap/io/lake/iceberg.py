"""Iceberg. pyiceberg plans the scan here, and reads each file on a worker."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import reduce
from typing import Any

import pyarrow as pa
from pyiceberg import expressions
from pyiceberg.catalog import load_catalog
from pyiceberg.catalog.noop import NoopCatalog
from pyiceberg.serializers import FromInputFile
from pyiceberg.table import StaticTable

from modmap.io.lake import CATALOG, ICEBERG_METADATA
from modmap.io.opened import OpenedTable
from modmap.io.parquet import on_columns
from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.secrets import redact
from modmap_tasks.io.filters import Condition
from modmap_tasks.io.iceberg import IcebergReader, StorageIO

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
    table, place = _load(given, options), redact(given)
    chosen = table.current_snapshot()
    if snapshot is not None:
        chosen = table.snapshot_by_name(snapshot) or (
            snapshot.isdigit() and table.snapshot_by_id(int(snapshot))
        )
        if not chosen:
            raise InputError(f"{place}: no snapshot, tag or branch is called {snapshot!r} (--snapshot)")
    scan = table.scan(snapshot_id=chosen.snapshot_id if snapshot else None)
    schema = scan.projection()
    conditions = on_columns(conditions, [field.name for field in schema.fields], place)
    for condition in conditions:
        if (predicate := _pushed_down(condition, schema.as_arrow(), table.schema(), schema)) is not None:
            scan = scan.filter(predicate)
    try:
        tasks = sorted(scan.plan_files(), key=lambda task: task.file.file_path)
    except (ValueError, NotImplementedError) as error:
        if "equality deletes" not in str(error):
            raise
        raise InputError(
            f"{place}: it has equality delete files, which pyiceberg cannot apply; compact the table"
        ) from None
    # Each task carries this, and the history can be long.
    metadata = table.metadata.model_copy(update={"snapshots": [], "snapshot_log": [], "metadata_log": []})
    readers = [IcebergReader(metadata, table.io, schema, task, redact(task.file.file_path)) for task in tasks]
    recorded = {"format": "iceberg", "snapshot_id": chosen and str(chosen.snapshot_id)}
    notes = [f"Iceberg table at snapshot {recorded['snapshot_id']}"]
    return [
        OpenedTable(
            place,
            tuple(field.name for field in schema.fields),
            readers,
            conditions,
            notes=notes,
            snapshot=recorded,
        )
    ]


def _load(given: str, options: Mapping[str, Any] | None) -> Any:
    if given.startswith(CATALOG):
        catalog, _, name = given.removeprefix(CATALOG).partition("/")
        return load_catalog(catalog).load_table(name)
    file, io = Location.of(given, options), StorageIO(options)
    file = file if file.kind() == "file" else _latest_metadata(file / "metadata")
    metadata = FromInputFile.table_metadata(io.new_input(file.url))
    return StaticTable(("modmap", file.name), metadata, file.url, io, NoopCatalog("modmap"))


def _latest_metadata(folder: Location) -> Location:
    """The file of the highest version. A hint can lag behind it."""
    versions = {
        name: int(found[1] or found[2])
        for name in folder.names()
        if (found := ICEBERG_METADATA.fullmatch(name))
    }
    latest = [name for name, version in versions.items() if version == max(versions.values())]
    # A commit that failed, or a table that was dropped and made again, leaves files that only a catalog can
    # rule out.
    if len(latest) > 1 or list(versions.values()).count(min(versions.values())) > 1:
        raise InputError(
            f"{folder}: several metadata files have one version, so only the table's catalog knows "
            f"the current one; "
            f"name that file, or the table as {CATALOG}CATALOG/NAMESPACE.TABLE"
        )
    return folder / latest[0]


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
