"""A map's links as drawings and exports show them: with direction and columns, where those were kept."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmap.metrics import link_rows
from modmap.output.map import Map
from modmap_tasks.execution.columns import to_arrow, to_numpy, whole


class Arcs(NamedTuple):
    """Ends are rows of the nodes. No two arcs have the same ends, in the same order if they are directed."""

    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    columns: dict[str, pa.Array]
    directed: bool


def arcs_of(result: Map) -> Arcs | None:
    """Rows with the same ends become one: their weights and support add up, and else the first row counts."""
    if (details := result.link_details) is None:
        return None
    directed = bool(result.run["settings"].get("directed"))
    sources, targets, weights = link_rows(result, details)
    if not directed:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    _, first, arc = np.unique(
        sources.astype(np.int64) << 32 | targets, return_index=True, return_inverse=True
    )
    columns = {name: whole(details[name]).take(to_arrow(first)) for name in details.column_names[3:]}
    if "support" in columns and pa.types.is_integer(columns["support"].type):
        columns["support"] = to_arrow(
            np.bincount(arc, to_numpy(details["support"].fill_null(0))).astype(np.int64)
        )
    return Arcs(sources[first], targets[first], np.bincount(arc, weights), columns, directed)
