"""From scanned batches of the user's links to a shuffle over numbered nodes."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from modmap_tasks.arrays.rows import Rows
from modmap_tasks.arrays.steps import Deal
from modmap_tasks.execution.columns import to_numpy, to_table, whole
from modmap_tasks.execution.store import Store
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.shuffle import Entries, Shuffle, Written
from modmap_tasks.io.details import finite_weights
from modmap_tasks.io.nodes import ids as node_ids
from modmap_tasks.io.nodes.finding import Directory
from modmap_tasks.io.nodes.sorting import in_rounds


def ids_of_batch(store: Store, batch: str) -> pa.Array:
    return whole(store.load(f"{batch}-ids")["id"])


def batch_ids(store: Store, batches: Sequence[str]) -> pa.Array:
    """The sorted ids of some scanned batches."""
    heap = node_ids.Heap(ids_of_batch(store, batches[0]))
    for batch in batches[1:]:
        heap.add([ids_of_batch(store, batch)])
    return heap.drain()


def number_batches(team: Team, deal: Deal, ids: Rows, batches: Sequence[str], at_once: int) -> None:
    """Store the node of each id of each batch. `deal` deals the sorted `ids`."""
    directory, store = Directory(team, deal, ids), deal.store

    def load(batch: str) -> pa.Array:
        return node_ids.cast_ids(ids_of_batch(store, batch), directory.type)

    def save(batch: str, nodes: np.ndarray) -> None:
        store.save(f"{batch}-nodes", to_table({"node": nodes}))
        if team.is_local:
            store.delete([f"{batch}-ids"])

    for some in in_rounds(team, len(batches), at_once):
        names = [batches[index] for index in some]
        team.map(save, names, directory.places(team.map(load, names), all_present=True))


def arcs_of_batch(store: Store, batch: str, heaviest: float) -> Entries:
    """The rows of a numbered batch, each in its own direction."""
    links, nodes = store.load(batch), to_numpy(store.load(f"{batch}-nodes")["node"])
    weights = finite_weights(links, heaviest) if links.num_columns > 2 else None
    return nodes[to_numpy(links["source"])], nodes[to_numpy(links["target"])], weights


def write_batches(shuffle: Shuffle, batches: Sequence[str], consume: bool, heaviest: float) -> list[Written]:
    """Shuffle numbered batches in both directions. A task that cannot run twice may `consume` them."""
    store = shuffle.store

    def entries() -> Iterator[Entries]:
        for batch in batches:
            sources, targets, weights = arcs_of_batch(store, batch, heaviest)
            if consume:
                store.delete([batch, f"{batch}-nodes"])
            weights = None if weights is None else np.tile(weights, 2)
            yield np.concatenate([sources, targets]), np.concatenate([targets, sources]), weights

    return shuffle.write(entries())
