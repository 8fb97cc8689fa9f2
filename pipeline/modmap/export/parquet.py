"""Flat Parquet, for SQL: the values keep their types, and no column of ours is a list."""

from typing import IO

import pyarrow as pa

from modmap.export.regions import Regions
from modmap.output.map import Map
from modmap.output.schema import MEASURES
from modmap.output.tables import giving_way
from modmap_tasks.output.portable import portable_writer


def nodes(result: Map) -> pa.Table:
    regions, own = Regions.of(result, {}), result._own_names()
    table = result.nodes.drop_columns(["path", *own.values()])
    columns = {"region": regions.ids.take(regions.of_node)}
    columns["region_name"] = regions.names.cast(pa.large_string()).take(regions.of_node)
    columns |= {role: result.nodes[own[role]] for role in ("confidence", *MEASURES) if role in own}
    for role, column in columns.items():
        table = table.append_column(giving_way(role, table.column_names), column)
    return table


def write(table: pa.Table, stream: IO[bytes]) -> None:
    with portable_writer(stream, table, compression="zstd") as write_rows:
        write_rows(table)
