"""The tasks that make the tables of a result. Each worker makes the parts for its own blocks."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pyarrow as pa

from modmap_tasks.execution.location import Location
from modmap_tasks.execution.store import Store
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.output import nodes
from modmap_tasks.output.deferred import Deferred, spans
from modmap_tasks.output.edges import edge_table, write_table


class Destination(NamedTuple):
    """Where encoded nodes wait for their writer, and the file of each block's links by its first node."""

    store: Store
    edge_files: Mapping[int, Location]


class Parts(NamedTuple):
    """A table of each kind for each block. With a destination: pieces of encoded nodes, and no links."""

    nodes: list[Any]
    links: list[Any]
    node_schema: pa.Schema


def make_parts(
    team: Team,
    share: Share,
    ids: pa.Array,
    drafts: Deferred,
    paths: pa.Table,
    times: pa.Schema,
    destination: Destination | None,
) -> Parts:
    types = nodes.types_of_whole(team, share, ids, drafts, times)
    visible_ids = share.with_ghosts(team, ids)

    def node_part(_: int, rows: pa.Table) -> tuple[Any, pa.Schema]:
        table = nodes.finished(rows, paths, types)
        return nodes.leave_encoded(destination.store, table) if destination else table, table.schema

    def link_part(block: CsrBlock, span: tuple[int, int]) -> pa.Table | None:
        table = edge_table(block, visible_ids)
        if destination is None:
            return table
        write_table(table, destination.edge_files[span[0]])
        return None

    made, schemas = zip(*drafts.by_block(team, share, node_part), strict=True)
    return Parts(list(made), team.map(link_part, share.blocks, spans(share)), schemas[0])


def write_modules(modules: Deferred, file: Location) -> None:
    write_table(modules.whole().combine_chunks(), file)
