"""The user's own modules."""

from dataclasses import replace
from itertools import takewhile

import numpy as np
import pyarrow as pa

from modmap.graph.hierarchy import Hierarchy
from modmap.io.nodes.given_modules import GivenModules
from modmap.modules.hierarchy import nest
from modmap_tasks.execution.columns import to_arrow, to_numpy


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
