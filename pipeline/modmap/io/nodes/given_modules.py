"""Reading the user's own table of modules."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from modmap.arrays.node_array import NodeArray
from modmap.io.formats.graphs.pajek import TREE_PATH
from modmap.io.guessing.column_names import module_column
from modmap.io.nodes.reading import read_node_table
from modmap.io.nodes.sorted_ids import SortedIds
from modmap_tasks.errors import InputError
from modmap_tasks.io.nodes.table_columns import module_labels


class GivenModules(NamedTuple):
    """The sorted `labels` of a table, and for each node the position of its label, or -1.

    `nested` labels are paths from the top of a hierarchy, such as 2:1.
    """

    labels: NodeArray
    of_node: NodeArray
    nested: bool = False


def read_modules(
    table: Any, ids: SortedIds, options: Mapping[str, Any] | None, encoding: str | None = None
) -> GivenModules:
    """Match a table of nodes and modules to the network. Rows for other nodes are ignored."""
    rows = read_node_table(table, options, encoding, ids)
    column = module_column([rows.id_column, *rows.columns.names], rows.place)
    listed, nested = rows.ids.together(
        module_labels, rows.columns.rows, column, column == TREE_PATH, rows.place
    )
    by_node = listed.take(ids.rows_in(rows.ids))
    labels = SortedIds.of(by_node)
    if not len(labels):
        raise InputError(
            f"{rows.place}: none of the ids in column {rows.id_column!r} is a node of the network"
        )
    return GivenModules(labels.rows, labels.find(by_node), nested)
