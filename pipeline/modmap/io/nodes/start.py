"""Positions to start from: a dict, an array in the caller's order of nodes, a table or a result."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from modmap.io.guessing.column_names import named
from modmap.io.links import Source
from modmap.io.nodes.table import read_node_table
from modmap.output.map import Map
from modmap.settings import Settings
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_numpy
from modmap_tasks.io.nodes import ids as node_ids


def read_start(settings: Settings, source: Source, ids: pa.Array, order: np.ndarray | None) -> np.ndarray:
    """Positions in the order of `ids`, with NaN for the nodes that have none."""
    given, dims = settings.start, settings.dims
    if settings.previous is not None:
        raise InputError("--start and --previous both say where to start: give only one of them")
    if isinstance(given, Mapping):
        listed, values = source.by_id(given)
        rows, places = node_ids.find(listed, ids), _points(values, dims)
    elif isinstance(given, np.ndarray | list | tuple) or hasattr(given, "coords"):
        places = _points(getattr(given, "coords", given), dims)
        if len(places) != len(ids):
            raise InputError(f"start has {len(places):,} rows, and the network has {len(ids):,} nodes")
        rows = np.arange(len(ids)) if order is None else order
    else:
        table = given.nodes if isinstance(given, Map) else given
        rows, places = _from_table(table, settings, ids)
    known = (rows >= 0) & ~np.isnan(places).any(axis=1)
    if not known.any():
        raise InputError("--start has no position for any node of the network")
    # The engine squares distances.
    if (faulty := np.flatnonzero(known & ~(np.abs(places) < 1e100).all(axis=1))).size:
        raise InputError(f"--start: the position of node {ids[int(rows[faulty[0]])].as_py()!r} is not finite")
    start = np.full((len(ids), dims), np.nan)
    start[rows[known]] = places[known]
    return start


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


def _from_table(table: Any, settings: Settings, ids: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    nodes = read_node_table(table, settings.storage_options, settings.encoding, ids)
    names = [named(nodes.attributes.column_names, a, nodes.place, "--start") for a in "xyz"[: settings.dims]]
    try:
        axes = [
            to_numpy(nodes.attributes[name].cast(pa.float64(), safe=False).fill_null(np.nan))
            for name in names
        ]
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise InputError(f"{nodes.place}: columns {', '.join(names)} must hold numbers: {error}") from None
    return node_ids.find(nodes.ids, ids), np.column_stack(axes)
