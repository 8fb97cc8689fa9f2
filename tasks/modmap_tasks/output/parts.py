"""The step that makes the tables of a result. Each worker makes the parts for its own blocks."""

import operator
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import pyarrow as pa

from modmap_tasks.arrays.pieces import Piece
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.store import Store
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.output import nodes
from modmap_tasks.output.deferred import Deferred, at_member, spans
from modmap_tasks.output.edges import edge_table, write_table


class Files(NamedTuple):
    """`edges` are by the first node of their block. Encoded nodes wait in the `store` for their writer."""

    nodes: Location
    modules: Location
    edges: Mapping[int, Location]
    store: Store


class Parts(NamedTuple):
    """A member's tables, of which it has none if they went to files."""

    nodes: list[pa.Table]
    modules: list[pa.Table]
    links: list[pa.Table]
    node_schema: pa.Schema


def make_parts(
    team: Team,
    share: Share,
    ids: pa.Array,
    drafts: Deferred,
    paths: pa.Table,
    times: pa.Schema,
    modules: Deferred,
    files: Files | None,
) -> Parts:
    """`drafts` are the rows from `nodes.draft`, and `times` their columns with nanoseconds."""
    types = nodes.types_of_whole(team, share, ids, drafts, times)
    visible_ids = share.with_ghosts(team, ids)

    def node_part(_: int, rows: pa.Table) -> tuple[pa.Schema, pa.Table | Piece]:
        table = nodes.finished(rows, paths, types)
        return table.schema, nodes.leave_encoded(files.store, table) if files else table

    def module_part() -> list[pa.Table]:
        return [] if team.rank else _unless_written(modules.whole(), files.modules if files else None)

    def node_file() -> None:
        if files and encoded:
            nodes.write_encoded(encoded, files.nodes)

    def link_part(block: CsrBlock, first: int) -> list[pa.Table]:
        return _unless_written(edge_table(block, visible_ids), files.edges[first] if files else None)

    schemas, node_parts = map(list, zip(*drafts.by_block(team, share, node_part), strict=True))
    encoded = at_member(team, team.size - 1, node_parts) if files else []
    link_parts = [
        partial(link_part, block, first) for block, (first, _) in zip(share.blocks, spans(share), strict=True)
    ]
    # The two jobs that cannot be divided come first, and the links keep the other threads busy meanwhile.
    module_parts, _, *links = team.map(operator.call, [module_part, node_file, *link_parts])
    return Parts(
        [] if files else node_parts,
        module_parts,
        [table for some in links for table in some],
        schemas[0],
    )


def _unless_written(table: pa.Table, file: Location | None) -> list[pa.Table]:
    if file is None:
        return [table]
    write_table(table, file)
    return []
