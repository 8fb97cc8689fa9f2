"""The table that a projection makes of its items, beside the user's own table of them."""

from modmap.io.nodes.reading import NodeRows, open_node_rows
from modmap.io.nodes.table import NodeTable, joined
from modmap_tasks.execution.location import Location
from modmap_tasks.io.nodes.table_columns import repeats_ids


def read_sales(file: Location) -> NodeRows:
    """Only its head: the workers read the rows."""
    return open_node_rows(file.url, file.options, None, "node")


def with_sales(own: NodeTable, sales: NodeTable) -> NodeTable:
    """The user's columns stay as they are. One of ours with the same name gets the suffix `_orders`."""
    # Orders without names give each item its id for one, which would hide the user's titles.
    columns = sales.columns.without("name") if _names_are_ids(sales) else sales.columns
    taken, names = {name.lower() for name in own.columns.names}, {}
    for old in columns.names:
        name = old
        while name.lower() in taken:
            name += "_orders"
        taken.add(name.lower())
        names[old] = name
    return joined([own, own._replace(ids=sales.ids, columns=columns.renamed(names))])


def _names_are_ids(sales: NodeTable) -> bool:
    if sales.columns.rows is None or "name" not in sales.columns.names:
        return False
    return set(sales.columns.rows.each_block(repeats_ids, "name", sales.ids)) - {None} == {True}
