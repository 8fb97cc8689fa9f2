"""Scoring the coordinates that another tool made."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from modmap.execution.runner import ThreadRunner
from modmap.io.clean import clean
from modmap.io.guessing.column_names import named
from modmap.io.links import open_source
from modmap.io.nodes.table import NodeTable, joined, read_node_table
from modmap.metrics import class_numbers, score_positions
from modmap.settings import Settings
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_numpy
from modmap_tasks.io.nodes import ids as node_ids


def score_coordinates(
    coordinates: Any, edges: Any, *, label: str | None = None, seed: int = 0, **reading: Any
) -> dict[str, Any]:
    """Score a node table with x, y (and z) against links that are read as `layout` reads them."""
    source = open_source(edges, Settings(**reading))
    # A network file can have positions of its own, which must not stand in for any of these.
    table = read_node_table(coordinates, None)
    nodes = table if source.nodes is None else joined([source.nodes, table])
    with ThreadRunner() as runner:
        cleaned = clean(runner, replace(source, nodes=nodes))
        links = cleaned.network.gather()
    rows = np.full(len(cleaned.ids), -1)
    rows[node_ids.find(table.ids, cleaned.ids)] = np.arange(len(table.ids))
    if rows.min() < 0:
        raise InputError(
            f"{table.place}: no position for node {cleaned.ids[int(rows.argmin())].as_py()!r}, nor "
            f"for {np.count_nonzero(rows < 0) - 1:,} more"
        )

    names = table.attributes.column_names
    axes = [
        named(names, axis, table.place, "a coordinate")
        for axis in "xyz"
        if axis != "z" or "z" in map(str.lower, names)
    ]
    try:
        positions = np.column_stack(
            [to_numpy(table.attributes[axis].cast(pa.float64()).fill_null(np.nan)) for axis in axes]
        )
    except pa.ArrowException as error:
        raise InputError(f"{table.place}: columns {', '.join(axes)} must hold numbers: {error}") from None
    if not np.isfinite(positions).all():
        row = int(np.isfinite(positions).all(axis=1).argmin())
        raise InputError(
            f"{table.place}, row {row + 1}: node {table.ids[row].as_py()!r} has no finite position"
        )
    labels = None if label is None else _classes(nodes, label, cleaned.ids)
    return score_positions(positions[rows], *links, labels=labels, seed=seed)


def _classes(nodes: NodeTable, label: str, ids: pa.Array) -> np.ndarray:
    """The class of each of `ids`, all of which are among the nodes."""
    column = nodes.attributes[named(nodes.attributes.column_names, label, nodes.place, "--label")]
    return class_numbers(column, label)[node_ids.find(ids, nodes.ids)]
