"""The rows that one date adds to `nodes`, `regions` and `runs`. The date itself is their partition."""

import datetime
from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa

from modmap.export.regions import Regions
from modmap.history.columns import Columns
from modmap.history.totals import sums_by
from modmap.history.types import column_of, converted, typed
from modmap.output.map import Map
from modmap.output.schema import MEASURES
from modmap_tasks.execution.columns import to_table

BATCH_ROWS = 1 << 19
_RUNS = pa.schema(
    {
        "run_id": pa.string(),
        "finished": pa.timestamp("us", "UTC"),
        "verdict": pa.string(),
        "compared": pa.bool_(),
        **dict.fromkeys(("links", "nodes", "regions", "changes"), pa.int64()),
    }
)


def batches_of(table: pa.Table) -> Iterator[pa.Table]:
    """An empty table gives one batch."""
    return (table.slice(start, BATCH_ROWS) for start in range(0, len(table) or 1, BATCH_ROWS))


def node_rows(
    made: Map, regions: Regions, columns: Columns, values: Mapping[str, pa.ChunkedArray]
) -> Iterator[pa.Table]:
    own, in_map = columns.own, made._own_names()
    for start in range(0, len(made.nodes), BATCH_ROWS):
        rows = slice(start, start + BATCH_ROWS)
        nodes, of_node = made.nodes[rows], regions.of_node[rows]
        ours = {role: nodes[name] for role, name in in_map.items()}
        sources = {
            # Ids that are numbers today can have a letter tomorrow.
            "node": (nodes["node"], pa.string()),
            own["region"]: (regions.ids.take(of_node), pa.int64()),
            own["region_name"]: (regions.names.take(of_node), pa.string()),
            own["confidence"]: (ours.get("confidence"), pa.float64()),
            **{axis: (nodes[axis], pa.float64()) for axis in "xy"},
            **{name: (nodes[name], pa.int64()) for name in ("module", "degree")},
            **{c.name: (values[c.name][rows] if c.name in values else None, c.kind) for c in columns.kept},
            **{own[role]: (ours.get(role), _type_of(role)) for role in MEASURES if role in own},
        }
        yield to_table({name: typed(column, kind, len(nodes)) for name, (column, kind) in sources.items()})


def _type_of(measure: str) -> pa.DataType:
    return pa.int64() if measure.endswith("_degree") else pa.float64()


def region_rows(regions: Regions, columns: Columns, values: Mapping[str, pa.ChunkedArray]) -> pa.Table:
    modules, count = regions.modules, len(regions.modules)
    table = {
        columns.own["region"]: regions.ids.cast(pa.int64()),
        columns.own["region_name"]: regions.names,
        "size": regions.sizes,
        **{name: typed(column_of(modules, name), pa.float64(), count) for name in ("stability", "x", "y")},
        "color": typed(column_of(modules, "color"), pa.string(), count),
    }
    for name, kind, _, has_total in columns.kept:
        if has_total:
            sums = sums_by(regions.of_node, converted(values[name], kind)) if name in values else None
            table[f"total_{name}"] = typed(sums, kind, count)
    return to_table(table)


def run_row(run: dict[str, Any], counts: Mapping[str, int], *, compared: bool) -> pa.Table:
    """`counts` has the number of rows in each other table."""
    row = {
        "run_id": run["id"],
        "finished": datetime.datetime.fromisoformat(run["finished"]),
        "verdict": (run.get("evidence") or {}).get("verdict"),
        "compared": compared,
        "links": run["counts"]["links"],
    }
    return pa.Table.from_pylist([{**row, **counts}], _RUNS)
