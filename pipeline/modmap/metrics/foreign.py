"""Scoring the coordinates that another tool made."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from modmap.execution.runner import ThreadRunner
from modmap.io.clean import clean
from modmap.io.guessing.column_names import named
from modmap.io.links import open_source
from modmap.io.nodes.reading import open_node_rows
from modmap.io.nodes.table import NodeTable, joined
from modmap.metrics import class_numbers, score_positions
from modmap.settings import Settings
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_numpy


def score_coordinates(
    coordinates: Any, edges: Any, *, label: str | None = None, seed: int = 0, **reading: Any
) -> dict[str, Any]:
    """Score a node table with x, y (and z) against links that are read as `layout` reads them."""
    source = open_source(edges, Settings(**reading))
    opened = open_node_rows(coordinates, None)
    with ThreadRunner() as runner:
        source.read_own_nodes(runner)
        # A network file can have positions of its own, which must not stand in for any of these.
        table = opened.matched(runner)
        nodes = table if source.nodes is None else joined([source.nodes, table])
        cleaned = clean(runner, replace(source, nodes=nodes))
        links, ids = cleaned.network.gather(), cleaned.sorted_ids
        rows = ids.rows_in(table.ids).whole()
        labelled = None if label is None else ids.rows_in(nodes.ids).whole()
    if rows.min() < 0:
        raise InputError(
            f"{table.place}: no position for node {ids.rows.whole()[int(rows.argmin())].as_py()!r}, nor "
            f"for {np.count_nonzero(rows < 0) - 1:,} more"
        )

    names = table.columns.names
    axes = [
        named(names, axis, table.place, "a coordinate")
        for axis in "xyz"
        if axis != "z" or "z" in map(str.lower, names)
    ]
    try:
        positions = np.column_stack(
            [to_numpy(_column(table, axis).cast(pa.float64()).fill_null(np.nan)) for axis in axes]
        )
    except pa.ArrowException as error:
        raise InputError(f"{table.place}: columns {', '.join(axes)} must hold numbers: {error}") from None
    if not np.isfinite(positions).all():
        row = int(np.isfinite(positions).all(axis=1).argmin())
        raise InputError(
            f"{table.place}, row {row + 1}: node {table.ids.whole()[row].as_py()!r} has no finite position"
        )
    labels = None
    if label is not None:
        column = _column(nodes, named(nodes.columns.names, label, nodes.place, "--label"))
        labels = class_numbers(column, label)[labelled]
    return score_positions(positions[rows], *links, labels=labels, seed=seed)


def _column(table: NodeTable, name: str) -> pa.ChunkedArray:
    assert table.columns.rows is not None
    return table.columns.rows.whole()[name]
