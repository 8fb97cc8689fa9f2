"""The table that a projection makes of its items, beside the user's own table of them."""

import pyarrow as pa
import pyarrow.compute as pc

from modmap.io.nodes.table import NodeTable, joined, open_node_rows
from modmap_tasks.execution.location import Location


def read_sales(file: Location) -> NodeTable:
    sales = open_node_rows(file.url, file.options, None, "node").matched()
    # Orders without names give each item its id for one, which would hide the user's titles.
    if "name" in sales.attributes.column_names and _repeats(sales.attributes["name"], sales.ids):
        return sales._replace(attributes=sales.attributes.drop_columns("name"))
    return sales


def with_sales(own: NodeTable, sales: NodeTable) -> NodeTable:
    """The user's columns stay as they are. One of ours with the same name gets the suffix `_orders`."""
    taken, names = {name.lower() for name in own.attributes.column_names}, []
    for name in sales.attributes.column_names:
        while name.lower() in taken:
            name += "_orders"
        taken.add(name.lower())
        names.append(name)
    return joined([own, own._replace(ids=sales.ids, attributes=sales.attributes.rename_columns(names))])


def _repeats(names: pa.ChunkedArray, ids: pa.Array) -> bool:
    try:
        return bool(pc.all(pc.equal(names.cast(pa.large_string()), ids.cast(pa.large_string()))).as_py())
    except pa.ArrowInvalid:
        return False
