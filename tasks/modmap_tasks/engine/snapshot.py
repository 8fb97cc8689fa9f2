"""A chunk's state as a table, for checkpoints. Any cut into chunks can load any other's files."""

from collections.abc import Sequence

import numpy as np

from modmap_tasks.engine.chunk import Chunk
from modmap_tasks.engine.iteration import state_of
from modmap_tasks.engine.state import State
from modmap_tasks.execution.columns import to_numpy, to_table
from modmap_tasks.execution.store import Store

# A stored table's name, and the range of nodes that it holds.
Shard = tuple[str, int, int]


def _columns(points: np.ndarray, motion: np.ndarray) -> dict[str, np.ndarray]:
    """Views of the arrays, by their names in a table. A flat map needs no z."""
    axes = "xyz"[: motion.shape[1] // 2]
    moving = [f"{kind}_{axis}" for kind in ("velocity", "gain") for axis in axes]
    return dict(
        zip([*axes, "inverse_norm", *moving], [*points.T[: len(axes)], points[:, 3], *motion.T], strict=True)
    )


def save(chunk: Chunk, state: State, store: Store, stem: str) -> Shard:
    """Store the nodes' state, and their segments' centroids beside it."""
    name = f"{stem}-{chunk.first}-{chunk.nodes.stop}"
    store.save(name, to_table(_columns(state.points, state.motion)))
    centroids = dict(zip("xyz", state.centroids.T.astype(float), strict=False))
    segments = {
        "first_node": chunk.first + chunk.segment_offsets[:-1],
        "size": np.diff(chunk.segment_offsets).astype(float),
    }
    store.save(f"{name}-centroids", to_table(segments | centroids))
    return name, chunk.nodes.start, chunk.nodes.stop


def load(chunk: Chunk, store: Store, shards: Sequence[Shard]) -> State:
    """The chunk's state from the shards that overlap it. Centroids follow from the positions."""
    points, motion = (np.zeros((len(chunk.mass), width), np.float32) for width in (4, 2 * chunk.dims))
    for name, start, stop in shards:
        low, high = max(start, chunk.nodes.start), min(stop, chunk.nodes.stop)
        if low < high:
            table = store.load(name).slice(low - start, high - low)
            for column, values in _columns(points, motion).items():
                values[low - chunk.first : high - chunk.first] = to_numpy(table[column])
    return state_of(chunk, points, motion)


def is_whole(shard: Shard, store: Store) -> bool:
    """Whether a shard has all its rows, and passes Parquet's page checksums."""
    name, start, stop = shard
    try:
        store.load(f"{name}-centroids")
        table = store.load(name)
    except (OSError, ValueError):
        return False
    return len(table) == stop - start and "gain_y" in table.column_names
