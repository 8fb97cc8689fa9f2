"""The three tables of a diff as one flat table."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from modmap.changes import Diff
from modmap.export.regions import Regions
from modmap.history.tables import batches_of
from modmap.history.types import column_of, typed
from modmap_tasks.execution.columns import to_table, whole
from modmap_tasks.naming.stored_style import or_numbered
from modmap_tasks.naming.text import as_text

_SCHEMA = pa.schema(
    {
        "kind": pa.string(),
        "change": pa.string(),
        "beyond_chance": pa.bool_(),
        "surprise": pa.float64(),
        "node": pa.string(),
        "old_region": pa.int64(),
        "old_region_name": pa.string(),
        "new_region": pa.int64(),
        "new_region_name": pa.string(),
        "old_size": pa.int64(),
        "new_size": pa.int64(),
        "says": pa.string(),
        "source": pa.string(),
        "target": pa.string(),
        "weight": pa.float64(),
    }
)


def change_rows(diff: Diff | None, regions: Regions) -> Iterator[pa.Table]:
    if diff is None:
        yield _SCHEMA.empty_table()
        return
    for kind, table in (("region", _pairs(diff.regions)), ("node", diff.nodes), ("link", diff.links)):
        for batch in batches_of(table):
            columns = {f.name: typed(column_of(batch, f.name), f.type, len(batch)) for f in _SCHEMA}
            columns["kind"] = pa.repeat(kind, len(batch))
            old, new = (whole(columns[side]) for side in ("old_region", "new_region"))
            old_names = or_numbered(as_text(columns["old_region_name"]), old)
            columns["old_region_name"] = old_names.cast(pa.string())
            columns["new_region_name"] = regions.names.take(pc.index_in(new, regions.ids))
            yield to_table(columns)


def _pairs(events: pa.Table) -> pa.Table:
    """A split or a merger has a row for each of its parts."""
    rows = [
        event | {"old_region": old, "old_region_name": name, "new_region": new}
        for event in events.to_pylist()
        for old, name in list(zip(event["old_regions"], event["old_region_names"], strict=True))
        or [(None, None)]
        for new in event["new_regions"] or [None]
    ]
    return pa.Table.from_pylist(rows, _SCHEMA)
