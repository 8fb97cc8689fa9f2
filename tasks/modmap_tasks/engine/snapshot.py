"""A chunk's state as a table, for checkpoints. Any cut into chunks can load any other's files."""

from collections.abc import Sequence

import numpy as np

from modmap_tasks.engine.chunk import Chunk
from modmap_tasks.engine.iteration import state_of
from modmap_tasks.engine.state import State
from modmap_tasks.execution.columns import to_numpy, to_table
from modmap_tasks.execution.store import Store

_POINT = ("x", "y", "z", "inverse_norm")
_MOTION = ("velocity_x", "velocity_y", "velocity_z", "gain_x", "gain_y", "gain_z")

# A stored table's name, and the range of nodes that it holds.
Shard = tuple[str, int, int]


def save(chunk: Chunk, state: State, store: Store, stem: str) -> Shard:
    """Store the nodes' state, and their segments' centroids beside it."""
    name = f"{stem}-{chunk.first}-{chunk.nodes.stop}"
    store.save(name, to_table(dict(zip(_POINT + _MOTION, [*state.points.T, *state.motion.T], strict=True))))
    centroids = dict(zip("xyz", state.centroids.T.astype(float), strict=False))
    segments = {
        "first_node": chunk.first + chunk.segment_offsets[:-1],
        "size": np.diff(chunk.segment_offsets).astype(float),
    }
    store.save(f"{name}-centroids", to_table(segments | centroids))
    return name, chunk.nodes.start, chunk.nodes.stop


def load(chunk: Chunk, store: Store, shards: Sequence[Shard]) -> State:
    """The chunk's state from the shards that overlap it. Centroids follow from the positions."""
    points, motion = np.empty((len(chunk.mass), 4), np.float32), np.empty((len(chunk.mass), 6), np.float32)
    for name, start, stop in shards:
        low, high = max(start, chunk.nodes.start), min(stop, chunk.nodes.stop)
        if low < high:
            table = store.load(name).slice(low - start, high - low)
            for array, columns in ((points, _POINT), (motion, _MOTION)):
                for index, column in enumerate(columns):
                    array[low - chunk.first : high - chunk.first, index] = to_numpy(table[column])
    return state_of(chunk, points, motion)


def is_whole(shard: Shard, store: Store) -> bool:
    """Whether a shard has all its rows, and passes Parquet's page checksums."""
    name, start, stop = shard
    try:
        store.load(f"{name}-centroids")
        table = store.load(name)
    except (OSError, ValueError):
        return False
    return len(table) == stop - start and tuple(table.column_names) == _POINT + _MOTION
