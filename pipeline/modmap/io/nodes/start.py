"""Positions to start from: a dict, an array in the caller's order of nodes, a table or a result."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.io.guessing.column_names import named
from modmap.io.links import Source
from modmap.io.nodes.reading import read_node_table
from modmap.io.nodes.sorted_ids import SortedIds, first_true, id_at
from modmap.output.map import Map
from modmap.settings import Settings
from modmap_tasks.errors import InputError
from modmap_tasks.io.nodes import positions


def read_start(settings: Settings, source: Source, ids: SortedIds, order: NodeArray | None) -> NodeArray:
    """Positions in the order of `ids`, with NaN for the nodes that have none."""
    given, dims, runner = settings.start, settings.dims, ids.rows.runner
    if settings.previous is not None:
        raise InputError("--start and --previous both say where to start: give only one of them")
    if isinstance(given, Mapping):
        listed, values = source.by_id(given)
        rows, places = ids.rows_in(NodeArray.of(runner, listed)), NodeArray.of(runner, _points(values, dims))
    elif isinstance(given, np.ndarray | list | tuple) or hasattr(given, "coords"):
        places = NodeArray.of(runner, _points(getattr(given, "coords", given), dims))
        if len(places) != len(ids):
            raise InputError(f"start has {len(places):,} rows, and the network has {len(ids):,} nodes")
        rows = ids.rows.numbers() if order is None else order.inverse(ids.rows.bounds)
    else:
        table = given.nodes if isinstance(given, Map) else given
        rows, places = _from_table(table, settings, ids)
    start = places.take(rows, np.nan)
    known = ~start.map(np.isnan).map(np.any, 1)
    if not known.any():
        raise InputError("--start has no position for any node of the network")
    # The engine squares distances.
    if (node := first_true(known & ~(abs(start) < 1e100).map(np.all, 1))) is not None:
        raise InputError(f"--start: the position of node {id_at(ids.rows, node)!r} is not finite")
    return known.where(start, np.nan).stored()


def _points(values: Any, dims: int) -> np.ndarray:
    try:
        points = np.array(values, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"start must hold {dims} numbers for each node") from None
    if points.size and (points.ndim != 2 or points.shape[1] != dims):
        raise InputError(
            f"start must hold {dims} numbers for each node (see `dims`), not shape {points.shape}"
        )
    return points.reshape(-1, dims)


def _from_table(table: Any, settings: Settings, ids: SortedIds) -> tuple[NodeArray, NodeArray]:
    """Each node's row of the table, and the position in each row."""
    nodes = read_node_table(table, settings.storage_options, settings.encoding, ids)
    axes = [named(nodes.columns.names, axis, nodes.place, "--start") for axis in "xyz"[: settings.dims]]
    assert nodes.columns.rows is not None
    return ids.rows_in(nodes.ids), nodes.columns.rows.map(positions.points, axes, nodes.place).stored()
