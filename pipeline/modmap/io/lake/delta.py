"""Delta Lake. deltalake replays the log, and the workers read the Parquet files that it names."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa
from deltalake import DeltaTable

from modmap.io.formats.days import warn_of_cut_days_in
from modmap.io.formats.files import DataFile
from modmap.io.formats.opened import OpenedTable
from modmap.io.formats.parquet import Stored, on_columns, open_parquet
from modmap.io.formats.partitions import meets
from modmap.io.lake import in_parallel
from modmap.io.lake.deletion_vectors import deleted_rows
from modmap.io.lake.delta_log import replayed
from modmap.io.lake.uris import file_at
from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location
from modmap_tasks.io.formats.filters import Condition
from modmap_tasks.io.lake.declared import Declared

# Any other feature may change what a reader has to do. Some were first released with the suffix `-preview`.
_KNOWN_FEATURES = {
    "columnMapping", "deletionVectors", "timestampNtz", "typeWidening", "v2Checkpoint", "vacuumProtocolCheck",
    "variantType", "variantShredding",
}  # fmt: skip


def open_delta(
    root: Location, options: Mapping[str, Any] | None, snapshot: str | None, conditions: Sequence[Condition]
) -> list[OpenedTable]:
    with replayed(root, snapshot) as table:
        declared, keys = _columns_of(table, root), tuple(table.metadata().partition_columns)
        actions, version = pa.table(table.get_add_actions(flatten=False)), table.version()
    schema = declared.schema
    conditions = on_columns(conditions, schema.names, str(root))
    on_rows = [condition for condition in conditions if condition.column not in keys]
    wanted, skipped = [], 0
    for action in actions.to_struct_array():
        partition = {key: action["partition"][key].cast(schema.field(key).type) for key in keys}
        vector = action["deletion_vector"].as_py() if "deletion_vector" in action else None
        if meets(partition, conditions) and all(_may_hold(action, c, declared) for c in on_rows):
            file = file_at(action["path"].as_py(), root, options)
            wanted.append((DataFile(file, partition, keys), vector))
        elif rows := action["num_records"].as_py():
            skipped += rows - (vector["cardinality"] if vector else 0)

    def open_file(entry: tuple[DataFile, Mapping[str, Any] | None]) -> OpenedTable:
        file, vector = entry
        deleted = deleted_rows(vector, file.location, root, options) if vector else None
        opened = open_parquet(file, on_rows, Stored(declared, deleted))
        return replace(opened, notes=[f"Delta table at version {version}"])

    parts = in_parallel(open_file, sorted(wanted, key=lambda entry: entry[0].location.path))
    whole = OpenedTable(
        str(root),
        tuple(schema.names),
        [],
        conditions,
        skipped_rows=skipped,
        snapshot={"format": "delta", "version": version},
    )
    warn_of_cut_days_in([whole, *parts], schema)
    return [whole, *parts]


def _columns_of(table: DeltaTable, root: Location) -> Declared:
    """The table's columns, if modmap can apply all that the table asks of a reader."""
    features = table.protocol().reader_features or ()
    unknown = sorted(name for name in features if name.removesuffix("-preview") not in _KNOWN_FEATURES)
    mapping = table.metadata().configuration.get("delta.columnMapping.mode", "none").lower()
    if mapping == "id":
        unknown.append("column mapping by id")
    if unknown:
        raise InputError(f"{root}: this Delta table uses {', '.join(unknown)}, which modmap cannot apply")
    return Declared(pa.schema(table.schema().to_arrow()), is_mapped=mapping == "name")


def _may_hold(action: pa.StructScalar, condition: Condition, declared: Declared) -> bool:
    """By the log's statistics. Those of timestamps are rounded, and are left to the file's own."""
    # Unlike the partition, they know a column by its name in the files.
    name, kind = declared.stored_name(condition.column), declared.schema.field(condition.column).type
    if pa.types.is_timestamp(kind) or not all(name in action.get(end, ()) for end in ("min", "max")):
        return True
    low, high = action["min"][name].as_py(), action["max"][name].as_py()
    return low is None or high is None or condition.may_hold_between(low, high, kind)
