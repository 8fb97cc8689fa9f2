"""The nodes that a node table holds in place."""

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.io.nodes.sorted_ids import SortedIds, first_true, id_at
from modmap.io.nodes.table import NodeTable
from modmap_tasks.errors import InputError
from modmap_tasks.io.nodes import positions


def read_pins(
    nodes: NodeTable | None, ids: SortedIds, before: NodeArray | None, dims: int
) -> NodeArray | None:
    """Where the nodes marked `pinned` must be, with NaN for the others; None if there are none.

    A pinned node is held at its x, y (and z) in the node table, or else where it was `before`.
    """
    if nodes is None or (table := nodes.columns.rows) is None:
        return None
    names = {name.lower(): name for name in nodes.columns.names}
    if "pinned" not in names:
        return None
    pinned = table.map(positions.pin_marks, names["pinned"], nodes.place).stored()
    if not pinned.any():
        return None
    axes = "xyz"[:dims]
    places = table.map(positions.pin_places, pinned, [names.get(axis) for axis in axes], nodes.place).stored()
    if before is not None:
        blank = pinned & places.map(np.isnan).map(np.all, 1)
        places = blank.where(before.take(ids.find(nodes.ids)), places)
    if (row := first_true(pinned & ~places.map(np.isfinite).map(np.all, 1))) is not None:
        raise InputError(
            f"{nodes.place}, row {row + 1}: node {id_at(nodes.ids, row)!r} is pinned, but has no finite "
            f"{', '.join(axes)} here and no position in --previous"
        )
    return places.take(ids.rows_in(nodes.ids), np.nan)
