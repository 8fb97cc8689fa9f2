"""The user's own modules."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.modules.hierarchy import Hierarchy, nest
from modmap.read.columns import module_column
from modmap.read.graphs.pajek import TREE_PATH
from modmap.read.node_table import read_node_table
from modmap.read.values import numbers_if_all
from modmap_tasks import ids as node_ids
from modmap_tasks.columns import to_arrow, to_numpy, whole
from modmap_tasks.errors import InputError


class GivenModules(NamedTuple):
    """The sorted `labels` of a table, and for each node the position of its label, or -1.

    `nested` labels are paths from the top of a hierarchy, such as 2:1.
    """

    labels: pa.Array
    of_node: np.ndarray
    nested: bool = False


def read_modules(
    table: Any, ids: pa.Array, options: Mapping[str, Any] | None, encoding: str | None = None
) -> GivenModules:
    """Match a table of nodes and modules to the network. Rows for other nodes are ignored."""
    rows = read_node_table(table, options, encoding)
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
    return GivenModules(labels, of_node, nested)


def given_hierarchy(given: GivenModules) -> Hierarchy:
    """Integer labels become the modules' ids, and text their names. Unlisted nodes share a module."""
    unlisted = len(given.labels)
    groups = np.where(given.of_node >= 0, given.of_node, unlisted)
    if given.nested:
        return _tree(groups, [label.split(":") for label in given.labels.to_pylist()] + [[]])
    hierarchy = nest(groups)
    label_of = np.empty(len(hierarchy.ids), np.int64)
    label_of[hierarchy.finest] = groups
    if pa.types.is_integer(given.labels.type) and given.labels[-1].as_py() < 2**62:
        numbers = to_numpy(given.labels).astype(np.int64)
        return replace(hierarchy, ids=np.append(numbers, numbers[-1] + 1)[label_of])
    return replace(
        hierarchy, names=given.labels.take(to_arrow(label_of, valid=label_of != unlisted)).cast(pa.string())
    )


def _tree(groups: np.ndarray, paths: list[list[str]]) -> Hierarchy:
    """The hierarchy of groups with these paths. Each module is named by the path that its groups share."""
    coarser = [
        np.unique([":".join(path[:depth]) for path in paths], return_inverse=True)[1]
        for depth in range(1, max(map(len, paths)))
    ]
    hierarchy = nest(groups, coarser)
    used, first_nodes = np.unique(groups, return_index=True)
    shared: dict[int, list[str]] = {}
    for group, modules in zip(
        used, hierarchy.ancestry()[hierarchy.finest[first_nodes]].tolist(), strict=True
    ):
        for module in modules:
            pairs = zip(shared.get(module, paths[group]), paths[group], strict=False)
            shared[module] = [step for step, _ in takewhile(lambda pair: pair[0] == pair[1], pairs)]
    names = [":".join(shared[module]) or None for module in range(len(hierarchy.ids))]
    return replace(hierarchy, names=pa.array(names, pa.string()))
