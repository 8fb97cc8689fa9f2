"""Delta Lake. deltalake reads the log, and the workers read the Parquet files that it names."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
from deltalake import DeltaTable

from modmap.io.files import DataFile
from modmap.io.opened import OpenedTable
from modmap.io.parquet import Stored, in_parallel, on_columns, open_parquet
from modmap.io.partitions import meets
from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location
from modmap_tasks.io.filters import Condition

# Any other feature may change what a reader has to do.
_KNOWN_FEATURES = {
    "columnMapping", "deletionVectors", "timestampNtz", "typeWidening", "v2Checkpoint", "vacuumProtocolCheck",
    "variantType",
}  # fmt: skip
# fsspec's options for S3, as deltalake calls them.
_S3_OPTIONS = {
    "key": "aws_access_key_id", "secret": "aws_secret_access_key", "token": "aws_session_token",
    "endpoint_url": "aws_endpoint_url", "region_name": "aws_region", "anon": "aws_skip_signature",
}  # fmt: skip


def open_delta(root: Location, snapshot: str | None, conditions: Sequence[Condition]) -> list[OpenedTable]:
    table = root.patiently(lambda: DeltaTable(root.url, storage_options=_options_for(root)))
    if snapshot is not None:
        root.patiently(
            lambda: table.load_as_version(int(snapshot) if snapshot.isdigit() else _moment(snapshot))
        )
    features = set(table.protocol().reader_features or ())
    mapping = table.metadata().configuration.get("delta.columnMapping.mode", "none")
    if unknown := sorted(features - _KNOWN_FEATURES) + ["column mapping by id"] * (mapping == "id"):
        raise InputError(f"{root}: this Delta table uses {', '.join(unknown)}, which modmap cannot apply")
    schema, keys = pa.schema(table.schema().to_arrow()), table.metadata().partition_columns
    stored_names = {
        field.name: field.metadata["delta.columnMapping.physicalName"]
        for field in table.schema().fields
        if mapping == "name"
    }
    conditions = on_columns(conditions, schema.names, str(root))
    deleted = _deleted_rows(table) if "deletionVectors" in features else {}
    actions = pa.table(table.get_add_actions(flatten=True))
    files, skipped = [], 0
    for row, path in enumerate(actions["path"].to_pylist()):
        partition = {
            key: _entry(actions, "partition", key, stored_names, row).cast(schema.field(key).type)
            for key in keys
        }
        if meets(partition, conditions) and all(
            _may_hold(actions, row, c, schema, stored_names) for c in conditions
        ):
            file = Location.of(unquote(path), root.options) if "://" in path else root / unquote(path)
            files.append(
                (
                    DataFile(file, partition, tuple(keys)),
                    Stored(schema, stored_names, deleted.pop(file.name, None)),
                )
            )
        else:
            skipped += actions["num_records"][row].as_py() or 0
            deleted.pop(unquote(path).rpartition("/")[2], None)
    if deleted:
        raise InputError(
            f"{root}: a deletion vector belongs to {min(deleted)}, which the table does not list"
        )
    on_rows = [condition for condition in conditions if condition.column not in keys]
    parts = in_parallel(
        lambda both: open_parquet(both[0], on_rows, both[1]),
        sorted(files, key=lambda both: both[0].location.path),
    )
    whole = OpenedTable(
        str(root),
        tuple(schema.names),
        [],
        conditions,
        skipped_rows=skipped,
        snapshot={"format": "delta", "version": table.version()},
    )
    return [whole, *(replace(part, notes=[f"Delta table at version {table.version()}"]) for part in parts)]


def _moment(text: str) -> datetime.datetime:
    try:
        return datetime.datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"--snapshot of a Delta table must be a version or a time, not {text!r}") from None


def _entry(actions: pa.Table, kind: str, column: str, stored_names: Mapping[str, str], row: int) -> Any:
    names = (f"{kind}.{name}" for name in (stored_names.get(column), column))
    return next((actions[name][row] for name in names if name in actions.column_names), None)


def _may_hold(
    actions: pa.Table, row: int, condition: Condition, schema: pa.Schema, stored_names: Mapping[str, str]
) -> bool:
    """By the log's statistics. Those of timestamps are rounded, and are left to the file's own."""
    kind = schema.field(condition.column).type
    low, high = (_entry(actions, end, condition.column, stored_names, row) for end in ("min", "max"))
    if low is None or high is None or pa.types.is_timestamp(kind):
        return True
    return condition.may_hold_between(low.as_py(), high.as_py(), kind)


def _deleted_rows(table: DeltaTable) -> dict[str, np.ndarray]:
    """By the name of the file, which holds a UUID."""
    deleted = {}
    for batch in pa.RecordBatchReader.from_stream(table.deletion_vectors()):
        for path, kept in zip(batch["filepath"].to_pylist(), batch["selection_vector"], strict=True):
            deleted[unquote(path).rpartition("/")[2]] = np.flatnonzero(~np.asarray(kept.values))
    return deleted


def _options_for(root: Location) -> dict[str, str]:
    given = {**root.options.get("client_kwargs", {}), **root.options}
    plain = {name: str(value) for name, value in given.items() if isinstance(value, str | bool)}
    if not root.root.startswith("s3"):
        return plain
    return {_S3_OPTIONS[name]: value for name, value in plain.items() if name in _S3_OPTIONS} | {
        "allow_http": "true"
    }
