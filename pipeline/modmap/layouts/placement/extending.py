"""A copy of a map with the placed nodes and their links. Its own rows come first, as they were."""

import datetime
import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.io.nodes.previous import frame_of
from modmap.layouts.placement.columns import IdTypes, by_name, continued, fitted
from modmap.layouts.placement.reading import Newcomers
from modmap.layouts.placement.siting import Land, Sites
from modmap.layouts.placement.ties import Ties
from modmap.output.map import Map, edge_files
from modmap.output.schema import DETAILS, EDGES, MODULES, NODES, REGION_LINKS, edge_file
from modmap.output.tables import giving_way
from modmap_tasks.errors import warn
from modmap_tasks.execution.columns import to_arrow, to_numpy, to_table, whole
from modmap_tasks.io.nodes import ids as node_ids
from modmap_tasks.output.nodes import axes

_ENDS = ("source", "target")


def extended(old: Map, land: Land, new: Newcomers, sites: Sites, account: dict[str, Any]) -> Map:
    """`account` is what run.json says of the placing."""
    rows = np.flatnonzero(sites.placed)
    types = IdTypes.of(old.nodes["node"].type, new.map_ids, new.ids.take(to_arrow(rows)))
    ties = new.ties.only(sites.placed[new.ties.sources])
    marker = (old.run.get("placed") or {}).get("column") or giving_way("placed", old.nodes.column_names)
    nodes = _nodes(old, land, new, sites, ties, types, marker)
    # Each node's row in the new table, by its number among the ties.
    row_of = np.concatenate([len(old.nodes) + np.cumsum(sites.placed) - 1, np.arange(len(old.nodes))])
    links = _links(ties, row_of, whole(nodes["node"]))
    details = _details(old, new, nodes, types)
    run = _record(old, len(nodes), len(links), details is not None, account | {"column": marker})
    made = Map(
        nodes,
        old.modules,
        run,
        partial(_parts, old._edge_parts, links if len(links) else None, types),
        partial(_parts, old._detail_parts, details, types),
    )
    _count_members(made, old)
    return made


def _nodes(
    old: Map, land: Land, new: Newcomers, sites: Sites, ties: Ties, types: IdTypes, marker: str
) -> pa.Table:
    rows, size = np.flatnonzero(sites.placed), len(old.nodes)
    members = np.zeros(len(old.modules), np.int64)
    members[land.modules] = np.arange(size)
    own_names = old._own_names()
    shared = [name for name in ("module", "path", *map(own_names.get, ("region", "region_name"))) if name]
    fellows = old.nodes.select(shared).take(to_arrow(members[sites.modules[rows]]))
    own = {axis: to_arrow(values) for axis, values in axes(sites.positions[rows]).items()}
    own |= {name: whole(fellows[name]) for name in shared}

    users = {*old.nodes.column_names} - {*own, *own_names.values(), marker}
    given = {name: column.take(to_arrow(rows)) for name, column in new.columns.items()}
    if len(rows) and (lacking := [name for name in given if name.lower() not in map(str.lower, users)]):
        warn(
            f"only the table of the new nodes has {', '.join(map(repr, lacking))}: the map has no such column"
        )

    ids = [types.stored(some) for some in (old.nodes["node"], new.ids.take(to_arrow(rows)))]
    gained = np.bincount(ties.to_map().targets - ties.new, minlength=size)
    degree = to_arrow(np.concatenate([land.degree + gained, ties.degrees()[rows]]))
    columns = {
        "node": pa.concat_arrays([ids[0], ids[1].cast(ids[0].type)]),
        "degree": degree.cast(old.nodes["degree"].type),
    }
    for field in old.nodes.schema:
        if field.name not in (*columns, marker):
            values = by_name(given, field.name) if field.name in users else own.get(field.name)
            columns[field.name] = continued(
                old.nodes[field.name], fitted(values, len(rows), field, "--nodes"), field.name
            )
    columns[marker] = pc.greater_equal(to_arrow(np.arange(size + len(rows))), size)
    if marker in old.nodes.column_names:
        columns[marker] = continued(old.nodes[marker], columns[marker][size:], marker)
    return to_table({name: columns[name] for name in (*old.nodes.column_names, marker)})


def _links(ties: Ties, row_of: np.ndarray, ids: pa.Array) -> pa.Table:
    """Each once, with the lower id first."""
    once = ties.only(ties.sources < ties.targets)
    ends = row_of[once.sources], row_of[once.targets]
    plain = node_ids.plain_ids(ids)
    is_lower = to_numpy(pc.less(*(plain.take(to_arrow(end)) for end in ends)).cast(pa.int8())) > 0
    source, target = (ids.take(to_arrow(np.where(is_lower, *pair))) for pair in (ends, ends[::-1]))
    return to_table({"source": source, "target": target, "weight": once.weights})


def _details(old: Map, new: Newcomers, nodes: pa.Table, types: IdTypes) -> pa.Table | None:
    """The kept rows of the new links, with the columns that the map has for its own."""
    if not new.details:
        return None
    given = pa.concat_tables(new.details, promote_options="permissive")
    ids, is_linked = node_ids.plain_ids(nodes["node"]), np.append(to_numpy(nodes["degree"]) > 0, False)
    kept = [is_linked[node_ids.find(node_ids.plain_ids(given[end]), ids)] for end in _ENDS]
    if not len(given := given.take(to_arrow(np.flatnonzero(kept[0] & kept[1])))):
        return None
    found = {name: whole(given[name]) for name in given.column_names}
    return to_table(
        {
            field.name: types.stored(found[field.name])
            if field.name in _ENDS
            else fitted(by_name(found, field.name), len(given), field, "--link-columns")
            for field in next(iter(old._detail_parts())).schema
        }
    )


def _parts(
    stored: Callable[[], Iterable[pa.Table]], added: pa.Table | None, types: IdTypes
) -> Iterator[pa.Table]:
    """The map's own parts, one at a time, in the types of the `added` one, which follows them."""
    for part in stored():
        for field in () if added is None else added.schema:
            if (column := part[field.name]).type != field.type:
                column = types.stored(column) if field.name in _ENDS else column.cast(field.type)
                part = part.set_column(part.column_names.index(field.name), field.name, column)
        yield part
    if added is not None:
        yield added


def _count_members(made: Map, old: Map) -> None:
    """Bring the modules' sizes up to date."""
    hierarchy = made._hierarchy()
    sizes = to_arrow(hierarchy.tree.total().astype(np.int64))
    made.modules = made.modules.set_column(made.modules.column_names.index("size"), "size", sizes)
    if not np.array_equal(hierarchy.cuts()[0], old._hierarchy().cuts()[0]):
        warn(
            "with the new nodes, a module passes the size at which `draw` and `diff` take its submodules for "
            "regions; the tables keep the regions of the published map"
        )


def _record(old: Map, nodes: int, links: int, has_details: bool, account: dict[str, Any]) -> dict[str, Any]:
    """That of the map, whose figures stay those of its layout."""
    run, counts = old.run, old.run["counts"]
    parts = {EDGES: len(edge_files(run)) + (links > 0), DETAILS: len(edge_files(run, DETAILS)) + has_details}
    # No layout has seen the new links, so they count towards the next check against a fresh map.
    drift = (run["carried"].get("drift") or 0.0) + links / max(counts["links"] + links, 1)
    return run | {
        "id": os.urandom(8).hex(),
        "finished": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        # It is the result of no layout job, and `--resume` must not take it for one.
        "job": run["job"] | {"links": None},
        "counts": counts | {"nodes": nodes, "links": counts["links"] + links},
        "update": None,
        "checks": [],
        "placed": {"on": run["id"], "nodes": nodes - counts["nodes"], "links": links, **account},
        "carried": run["carried"] | {"frame": frame_of(old), "drift": drift},
        "files": [
            NODES,
            MODULES,
            *(name for name in run["files"] if name == REGION_LINKS),
            *(edge_file(index, folder) for folder, count in parts.items() for index in range(count)),
        ],
    }
