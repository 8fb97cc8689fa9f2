"""The tree of the user's own modules."""

from itertools import takewhile

import numpy as np
import pyarrow as pa

from modmap_tasks.arrays.steps import Own
from modmap_tasks.execution.columns import to_arrow, to_numpy
from modmap_tasks.modules.tree import ModuleTree, nest


def given_tree(sizes: np.ndarray, labels: pa.Array, nested: bool) -> tuple[Own, ModuleTree]:
    """Integer labels become the modules' ids, and text their names. The last group is the unlisted nodes."""
    if nested:
        of_group, tree = _from_paths(sizes, [label.split(":") for label in labels.to_pylist()] + [[]])
        return Own(of_group), tree.left()
    of_group, tree = nest(sizes)
    label_of = np.empty(len(tree.ids), np.int64)
    label_of[of_group[sizes > 0]] = np.flatnonzero(sizes)
    if pa.types.is_integer(labels.type) and labels[-1].as_py() < 2**62:
        numbers = to_numpy(labels).astype(np.int64)
        tree = tree._replace(ids=np.append(numbers, numbers[-1] + 1)[label_of])
    else:
        tree = tree._replace(
            names=labels.take(to_arrow(label_of, valid=label_of != len(labels))).cast(pa.string())
        )
    return Own(of_group), tree.left()


def _from_paths(sizes: np.ndarray, paths: list[list[str]]) -> tuple[np.ndarray, ModuleTree]:
    """Each module is named by the path that its groups share."""
    coarser = [
        np.unique([":".join(path[:depth]) for path in paths], return_inverse=True)[1]
        for depth in range(1, max(map(len, paths)))
    ]
    of_group, tree = nest(sizes, coarser)
    used = np.flatnonzero(sizes)
    shared: dict[int, list[str]] = {}
    for group, modules in zip(used, tree.ancestry()[of_group[used]].tolist(), strict=True):
        for module in modules:
            pairs = zip(shared.get(module, paths[group]), paths[group], strict=False)
            shared[module] = [step for step, _ in takewhile(lambda pair: pair[0] == pair[1], pairs)]
    names = [":".join(shared[module]) or None for module in range(len(tree.ids))]
    return of_group, tree._replace(names=pa.array(names, pa.string()))
