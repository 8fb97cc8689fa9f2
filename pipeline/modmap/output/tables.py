"""The tables of nodes and of modules in a result."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pyarrow as pa

from modmap.graph.arrays import offsets_of
from modmap.graph.hierarchy import Hierarchy
from modmap_tasks.execution.columns import to_arrow, to_table
from modmap_tasks.output.edges import public_ids


def named_apart(
    given: Iterable[tuple[str, pa.ChunkedArray]], taken: Collection[str]
) -> dict[str, pa.ChunkedArray]:
    columns: dict[str, pa.ChunkedArray] = {}
    for name, column in given:
        # SQL engines ignore the case of names.
        while name.lower() in taken or name.lower() in map(str.lower, columns):
            name += "_input"
        columns[name] = column
    return columns


def node_table(
    ids: pa.Array,
    positions: np.ndarray,
    modules: Hierarchy,
    degree: np.ndarray,
    attributes: dict[str, pa.ChunkedArray],
    own: Mapping[str, np.ndarray] | None = None,
) -> pa.Table:
    """`own` are the method's columns. An attribute with the name of one gets the suffix `_input`."""
    own = dict(own or {})
    ancestry = modules.ancestry()
    offsets = offsets_of(np.count_nonzero(ancestry >= 0, axis=1)).astype(np.int32)
    paths = pa.ListArray.from_arrays(to_arrow(offsets), to_arrow(modules.ids[ancestry[ancestry >= 0]]))
    return to_table(
        {
            "node": public_ids(ids),
            **_axes(positions),
            "module": modules.ids[modules.finest],
            "path": paths.take(to_arrow(modules.finest)),
            "degree": degree,
        }
        | own
        | named_apart(attributes.items(), own)
    )


def module_table(positions: np.ndarray, modules: Hierarchy) -> pa.Table:
    sizes = modules.total()
    # About the map's middle, so that the squares keep their precision.
    middle = positions.mean(axis=0)
    offsets = positions - middle
    centres = np.column_stack([modules.total(axis) for axis in offsets.T]) / sizes[:, None]
    variance = modules.total(np.einsum("ni,ni->n", offsets, offsets)) / sizes - (centres**2).sum(axis=1)
    columns = {
        "module": modules.ids,
        "parent": to_arrow(modules.ids[modules.parents], valid=modules.parents >= 0),
        "level": np.count_nonzero(modules.ancestry() >= 0, axis=1).astype(np.int32) - 1,
        "size": sizes.astype(np.int64),
        **_axes(centres + middle),
        # That of an evenly filled disc with the same spread.
        "radius": np.sqrt(2 * np.maximum(variance, 0)) * (sizes > 1),
    }
    return to_table(columns if modules.names is None else columns | {"name": modules.names})


def _axes(positions: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip("xyz", positions.T, strict=False))
