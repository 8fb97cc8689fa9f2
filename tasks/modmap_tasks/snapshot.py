"""A chunk's state as a table, for checkpoints. Any cut into chunks can load any other's files."""

from collections.abc import Sequence

import numpy as np

from modmap_tasks.chunk import Chunk
from modmap_tasks.columns import to_numpy, to_table
from modmap_tasks.iteration import State, state_of
from modmap_tasks.kernels.optimiser import SUM_MASS
from modmap_tasks.store import Store

_POINT = ("x", "y", "z", "inverse_norm")
_MOTION = ("velocity_x", "velocity_y", "velocity_z", "gain_x", "gain_y", "gain_z")

# A stored table's name, and the run of nodes that it holds.
Sheet = tuple[str, int, int]


def save(chunk: Chunk, state: State, store: Store, name: str) -> Sheet:
    """Store the nodes' state as `name`, and their modules' centroids beside it."""
    store.save(name, to_table(dict(zip(_POINT + _MOTION, [*state.points.T, *state.motion.T], strict=True))))
    sizes = state.sums[:, SUM_MASS]
    centroids = {axis: state.sums[:, index] / sizes for index, axis in enumerate("xyz")}
    store.save(
        f"{name}-centroids",
        to_table({"first_node": chunk.first + chunk.module_runs[:-1], "size": sizes, **centroids}),
    )
    return name, chunk.nodes.start, chunk.nodes.stop


def load(chunk: Chunk, store: Store, sheets: Sequence[Sheet]) -> State:
    """The chunk's state from the sheets that overlap it. Centroids follow from the positions."""
    points, motion = np.empty((len(chunk.mass), 4), np.float32), np.empty((len(chunk.mass), 6), np.float32)
    for name, start, stop in sheets:
        low, high = max(start, chunk.nodes.start), min(stop, chunk.nodes.stop)
        if low < high:
            table = store.load(name).slice(low - start, high - low)
            for array, columns in ((points, _POINT), (motion, _MOTION)):
                for index, column in enumerate(columns):
                    array[low - chunk.first : high - chunk.first, index] = to_numpy(table[column])
    return state_of(chunk, points, motion)


def is_whole(sheet: Sheet, store: Store) -> bool:
    """Whether a sheet has all its rows, and passes Parquet's page checksums."""
    name, start, stop = sheet
    try:
        store.load(f"{name}-centroids")
        table = store.load(name)
    except (OSError, ValueError):
        return False
    return len(table) == stop - start and tuple(table.column_names) == _POINT + _MOTION
