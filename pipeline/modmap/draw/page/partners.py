"""The regions that each region is most linked with, as the result's table `region_links` has them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.draw.atlas import Atlas
from modmap.output.schema import REGION_LINKS
from modmap_tasks.execution.columns import to_arrow, to_numpy, whole
from modmap_tasks.graph.arrays import ranks_within
from modmap_tasks.io.nodes import ids as node_ids

# As in viewer/partners.js.
_PARTNERS, _BRIDGES = 5, 3


def region_partners(atlas: Atlas, place: np.ndarray) -> dict[str, np.ndarray] | None:
    """A row for each region. `place` has the nodes' numbers in the page, and `bridges` one more, or 0.

    None if the result stores no such table, or if the drawing has other regions or links than it.
    """
    if REGION_LINKS not in atlas.result.run.get("files", ()) or atlas.doubt.is_part or not atlas.has_links:
        return None
    table, ids = atlas.result.region_links, to_arrow(atlas.hierarchy.ids[atlas.regions.modules])
    ends = [pc.index_in(table[end], ids) for end in ("source", "target")]
    if any(end.null_count for end in ends):
        return None
    # Each pair stands once in the table, and here once from either side.
    own, other = (np.concatenate([to_numpy(end) for end in sides]) for sides in (ends, ends[::-1]))
    weights, lifts = (np.tile(to_numpy(table[name]), 2) for name in ("weight", "lift"))
    order = np.lexsort((other, -weights, own))
    ranks = ranks_within(own[order])
    order, ranks = order[ranks < _PARTNERS], ranks[ranks < _PARTNERS]
    groups, shape = own[order], (len(ids), _PARTNERS)
    found: dict[str, np.ndarray] = {name: np.zeros(shape) for name in ("shares", "lifts")}
    found["groups"] = np.zeros(shape, np.uint32)
    found["groups"][groups, ranks], found["lifts"][groups, ranks] = other[order], lifts[order]
    found["shares"][groups, ranks] = weights[order] / np.bincount(own, weights, len(ids))[groups]

    lists = pa.concat_arrays([whole(table[f"{end}_bridges"]) for end in ("source", "target")])
    lists = pc.list_slice(lists.take(to_arrow(order)), 0, _BRIDGES)
    pairs = np.repeat(np.arange(len(order)), to_numpy(pc.list_value_length(lists)))
    rows = node_ids.find(node_ids.plain_ids(lists.flatten()), node_ids.plain_ids(atlas.nodes["node"]))
    found["bridges"] = np.zeros((*shape, _BRIDGES), np.uint32)
    found["bridges"][groups[pairs], ranks[pairs], ranks_within(pairs)] = np.where(
        rows < 0, 0, place[rows] + 1
    )
    return found
