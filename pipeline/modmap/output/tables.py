"""The tables of nodes and of modules in a result."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from modmap.graph.hierarchy import Hierarchy
from modmap_tasks.execution.columns import to_arrow, to_table
from modmap_tasks.graph.arrays import centres_and_radii, offsets_of
from modmap_tasks.output.edges import public_ids
from modmap_tasks.output.portable import fitting_type, with_types_of_whole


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


@dataclass(frozen=True)
class NodeRows:
    """The table of nodes, made a range of rows at a time. Its fields are in the order of the ids."""

    ids: pa.Array
    positions: np.ndarray
    modules: Hierarchy
    degree: np.ndarray
    # The user's columns, and the method's. An attribute with the name of one of those gets the suffix
    # `_input`.
    attributes: dict[str, pa.ChunkedArray]
    own: Mapping[str, np.ndarray]
    # The node for each row, where the caller has an order of their own.
    order: np.ndarray | None

    def whole(self) -> pa.Table:
        return next(self.in_pieces(len(self.ids)))

    def in_pieces(self, rows: int = 1 << 20) -> Iterator[pa.Table]:
        modules, ancestry = self.modules, self.modules.ancestry()
        offsets = offsets_of(np.count_nonzero(ancestry >= 0, axis=1)).astype(np.int32)
        paths = pa.ListArray.from_arrays(to_arrow(offsets), to_arrow(modules.ids[ancestry[ancestry >= 0]]))
        ids, attributes = public_ids(self.ids), named_apart(self.attributes.items(), self.own)
        fitting = {name: fitting_type(column) for name, column in attributes.items()}
        for name, kind in fitting.items():
            if pa.types.is_timestamp(attributes[name].type):
                attributes[name] = attributes[name].cast(kind)
        for start in range(0, len(ids), rows):
            nodes = slice(start, start + rows) if self.order is None else self.order[start : start + rows]
            finest = modules.finest[nodes]
            piece = to_table(
                {
                    "node": _rows(ids, nodes),
                    **_axes(self.positions[nodes].astype(float)),
                    "module": modules.ids[finest],
                    "path": paths.take(to_arrow(finest)),
                    "degree": self.degree[nodes],
                }
                | {name: values[nodes] for name, values in self.own.items()}
                | {name: _rows(column, nodes) for name, column in attributes.items()}
            )
            yield with_types_of_whole(piece, fitting)


def _rows(column: pa.Array | pa.ChunkedArray, nodes: slice | np.ndarray) -> pa.Array | pa.ChunkedArray:
    return column[nodes] if isinstance(nodes, slice) else column.take(to_arrow(nodes))


def module_table(positions: np.ndarray, modules: Hierarchy) -> pa.Table:
    sizes = modules.tree.total()
    means, radii = centres_and_radii(modules.finest, positions)
    # From the finest modules upwards, and about the map's middle, so that the squares keep their precision.
    counts = np.bincount(modules.finest)
    spare = len(sizes) - len(counts)
    middle = np.average(means, axis=0, weights=counts)
    offsets = means - middle
    centres = (
        np.column_stack([modules.tree.total(np.pad(counts * axis, (0, spare))) for axis in offsets.T])
        / sizes[:, None]
    )
    variance = modules.tree.total(
        np.pad(counts * (radii**2 + (offsets**2).sum(axis=1)), (0, spare))
    ) / sizes - (centres**2).sum(axis=1)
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
