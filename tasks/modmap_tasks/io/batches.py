"""From scanned batches of the user's links to a shuffle over numbered nodes."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmap_tasks.execution.columns import to_numpy, whole
from modmap_tasks.execution.store import ParquetStore, Store
from modmap_tasks.graph.shuffle import Entries, Shuffle, Written
from modmap_tasks.io.details import finite_weights
from modmap_tasks.io.nodes import ids as node_ids


class Numbering(NamedTuple):
    """Some sorted ids, and their nodes' numbers. Without numbers, they are all the ids."""

    ids: pa.Array
    numbers: np.ndarray | None = None


def batch_ids(store: Store, batches: Sequence[str]) -> pa.Array:
    """The sorted ids of some scanned batches."""
    return node_ids.merge_all(whole(store.load(f"{batch}-ids")["id"]) for batch in batches)


def numbering_of(own: pa.Array, store: ParquetStore, name: str, kind: pa.DataType) -> Numbering:
    """Look up a worker's `own` ids in the stored list of all, one piece of it at a time."""
    own = own if own.type == kind else node_ids.merge([node_ids.cast_ids(own, kind)])
    numbers, first = [], 0
    for piece in store.pieces(name):
        ids = whole(piece.column(0))
        start, stop = node_ids.search(pa.concat_arrays([ids[:1], ids[-1:]]), own)
        stop += stop < len(own) and own[int(stop)] == ids[-1]
        numbers.append(first + node_ids.search(own[start:stop], ids))
        first += len(ids)
    return Numbering(own, np.concatenate(numbers))


def write_batches(
    shuffle: Shuffle, batches: Sequence[str], numbering: Numbering, consume: bool, heaviest: float
) -> list[Written]:
    """Shuffle scanned batches in both directions. A task that cannot run twice may `consume` them."""
    store = shuffle.store

    def entries() -> Iterator[Entries]:
        for batch in batches:
            links, ids = store.load(batch), whole(store.load(f"{batch}-ids")["id"])
            numbers = node_ids.search(node_ids.cast_ids(ids, numbering.ids.type), numbering.ids)
            numbers = numbers if numbering.numbers is None else numbering.numbers[numbers]
            if consume:
                store.delete([batch, f"{batch}-ids"])
            ends = numbers[to_numpy(links["source"])], numbers[to_numpy(links["target"])]
            weights = np.tile(finite_weights(links, heaviest), 2) if links.num_columns > 2 else None
            yield np.concatenate(ends), np.concatenate(ends[::-1]), weights

    return shuffle.write(entries())
