"""Reading the user's own table of modules."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.arrays.node_array import NodeArray
from modmap.io.clean import Cleaned
from modmap.io.formats.graphs.pajek import TREE_PATH
from modmap.io.guessing.column_names import module_column
from modmap.io.nodes.table import read_node_table
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_arrow, whole
from modmap_tasks.io.formats.numerals import numbers_if_all
from modmap_tasks.io.nodes import ids as node_ids


class GivenModules(NamedTuple):
    """The sorted `labels` of a table, and for each node the position of its label, or -1.

    `nested` labels are paths from the top of a hierarchy, such as 2:1.
    """

    labels: pa.Array
    of_node: NodeArray
    nested: bool = False


def read_modules(
    table: Any, cleaned: Cleaned, options: Mapping[str, Any] | None, encoding: str | None = None
) -> GivenModules:
    """Match a table of nodes and modules to the network. Rows for other nodes are ignored."""
    ids = cleaned.ids
    rows = read_node_table(table, options, encoding, ids)
    column = module_column([rows.id_column, *rows.attributes.column_names], rows.place)
    listed = whole(rows.attributes[column])
    nested = column == TREE_PATH and listed.type == pa.string()
    if nested and not pc.any(pc.match_substring(listed, ":")).as_py():
        listed, nested = numbers_if_all(listed), False
    if (
        listed.type == pa.string()
        and pc.all(pc.match_substring_regex(listed, r"^\d+( \d+)*$")).as_py()
        and pc.any(pc.match_substring(listed, " ")).as_py()
    ):
        # LFR lists several modules for a node where they overlap. The first counts.
        listed = numbers_if_all(pc.replace_substring_regex(listed, " .*", ""))
    try:
        values = node_ids.plain_ids(listed.drop_null())
    except (TypeError, pa.ArrowInvalid):
        raise InputError(
            f"{rows.place}: column {column!r} must hold integers or text, not {listed.type}"
        ) from None
    nodes = node_ids.find(rows.ids.filter(listed.is_valid()), ids)
    if not (nodes >= 0).any():
        raise InputError(
            f"{rows.place}: none of the ids in column {rows.id_column!r} is a node of the network"
        )
    values = values.take(to_arrow(np.flatnonzero(nodes >= 0)))
    labels = node_ids.merge([values])
    of_node = np.full(len(ids), -1, np.int32)
    of_node[nodes[nodes >= 0]] = node_ids.find(values, labels)
    return GivenModules(labels, cleaned.hand_over(of_node), nested)
