"""A part of a map: the nodes that a filter or a region leaves, and the same part of an earlier map."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.changes.matching import Matching
from modmap.graph.hierarchy import Hierarchy
from modmap.io.formats.days import warn_of_cut_days
from modmap.io.formats.parquet import on_columns
from modmap.io.formats.where import parse_where
from modmap.output.map import Map, with_tables
from modmap_tasks.errors import warn
from modmap_tasks.execution.columns import to_arrow, to_numpy
from modmap_tasks.io.formats.filters import HAS, HAS_NOT, SEPARATOR, Condition, is_list, passing
from modmap_tasks.io.nodes import ids as node_ids
from modmap_tasks.naming.tags import holds_tags


def only(result: Map, kept: np.ndarray) -> Map:
    """A map that loses only nodes without links still counts as whole."""
    if kept.all():
        return result
    nodes = result.nodes.take(to_arrow(np.flatnonzero(kept)))
    if kept[has_links := linked(result)].all() and has_links.any():
        run = result.run | {"counts": result.run["counts"] | {"nodes": len(nodes)}}
        return with_tables(result, nodes, result.modules, run)
    ids = node_ids.plain_ids(nodes["node"])

    def among(links: pa.Table) -> pa.Table:
        ends = [node_ids.find(node_ids.plain_ids(links[end]), ids) >= 0 for end in ("source", "target")]
        return links.take(to_arrow(np.flatnonzero(ends[0] & ends[1])))

    edges, details = (
        list(map(among, parts)) for parts in (result._edge_batches(len(ids)), result._detail_parts())
    )
    counts = result.run["counts"] | {"links": sum(map(len, edges))}
    return Map(nodes, result.modules, result.run | {"counts": counts}, lambda: edges, lambda: details)


def linked(result: Map) -> np.ndarray:
    return np.asarray(to_numpy(result.nodes["degree"]) > 0)


def meeting(result: Map, where: str) -> np.ndarray:
    """Marks the nodes that pass a filter."""
    conditions = on_columns(parse_where(where), result.nodes.column_names, "the nodes")
    warn_of_cut_days(conditions, result.nodes)
    for condition in conditions:
        _warn_of_missed_tags(condition, result.nodes[condition.column])
    passes = np.zeros(len(result.nodes), bool)
    passes[to_numpy(passing(result.nodes, conditions, from_text=False))] = True
    return passes


def _warn_of_missed_tags(condition: Condition, column: pa.ChunkedArray) -> None:
    """`=` compares whole texts, which is seldom what is meant for tags."""
    if condition.operator not in ("=", "!=") or is_list(column.type) or not holds_tags(column):
        return
    by_tag = replace(condition, operator=HAS if condition.operator == "=" else HAS_NOT)
    as_given, as_tags = (one.mask(column, from_text=False) for one in (condition, by_tag))
    if SEPARATOR not in "".join(condition.values) and pc.any(pc.xor(as_given, as_tags)).as_py():
        warn(
            f"--where: column {condition.column!r} holds tags, and this compares its whole texts; "
            f"for one tag among several, write {condition.column} {by_tag.operator} {condition.values[0]}"
        )


def forerunners(matching: Matching, members: np.ndarray) -> np.ndarray:
    """Marks the old map's nodes in the modules that became the one with these `members` of the new map.

    These are the module that is most like it, and any other of that level that mostly went into it.
    """
    hierarchy, rows = matching.old._hierarchy(), matching.in_old[members]
    if not len(rows := rows[rows >= 0]):
        return np.zeros(len(matching.in_new), bool)
    own, stayed = (_totals(hierarchy, some) for some in (rows, matching.in_new >= 0))
    likeness = own / (stayed + len(rows) - own)
    cut = max(hierarchy.cuts(), key=lambda cut: likeness[cut[hierarchy.finest[rows]]].max())
    groups = cut[hierarchy.finest]
    best = groups[rows][likeness[groups[rows]].argmax()]
    return np.asarray((groups == best) | (2 * own > stayed)[groups])


def _totals(hierarchy: Hierarchy, nodes: np.ndarray) -> np.ndarray:
    return hierarchy.tree.total(np.bincount(hierarchy.finest[nodes], minlength=len(hierarchy.ids)))
