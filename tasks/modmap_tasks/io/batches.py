"""From scanned batches of the user's links to a shuffle over numbered nodes."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from modmap_tasks.execution.columns import to_numpy, whole
from modmap_tasks.execution.store import Store
from modmap_tasks.graph.shuffle import Shuffle, shuffle_write
from modmap_tasks.io import ids as node_ids


def batch_ids(store: Store, batches: Sequence[str]) -> pa.Array:
    """The sorted ids of some scanned batches."""
    return node_ids.merge([whole(store.load(f"{batch}-ids")["id"]) for batch in batches])


def write_batch(shuffle: Shuffle, index: int, batch: str, ids: pa.Array) -> None:
    """Shuffle a scanned batch in both directions, with its nodes numbered by their place in `ids`."""
    links = shuffle.store.load(batch)
    numbers = node_ids.find(whole(shuffle.store.load(f"{batch}-ids")["id"]), ids)
    shuffle.store.release([batch, f"{batch}-ids"])
    ends = numbers[to_numpy(links["source"])], numbers[to_numpy(links["target"])]
    weights = np.tile(to_numpy(links["weight"]), 2) if links.num_columns > 2 else None
    shuffle_write(shuffle, index, np.concatenate(ends), np.concatenate(ends[::-1]), weights)
