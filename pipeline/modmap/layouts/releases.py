"""Resuming from the checkpoints of releases 0.1.0 and 0.2.0.

Those have the nodes in the order of their ids, and a descent's in the order of its start. They are converted
on the driver, which held them when they were written.
"""

import numpy as np
import pyarrow as pa

from modmap.arrays.node_array import NodeArray
from modmap.engine.arrangement import Ordering
from modmap.graph.network import Network
from modmap.layouts.records import Subject
from modmap.output.checkpoints import Arrays, Checkpoints, Trail, is_from_release
from modmap.output.schema import read_record
from modmap_tasks.engine import barnes_hut
from modmap_tasks.execution.columns import to_arrow, to_table
from modmap_tasks.execution.store import load_array
from modmap_tasks.graph.arrays import inverse, means_by, offsets_of, stable_order


def upgrade_modules(network: Network, arrays: Arrays) -> Arrays:
    runner, finest = network.runner, arrays["finest"]
    columns = {
        "parents": arrays["parents"],
        "ids": arrays["ids"],
        "sizes": np.bincount(finest, minlength=len(arrays["ids"])),
    }
    tree = {name: NodeArray.of(runner, values) for name, values in columns.items()}
    return tree | {"finest": NodeArray.of(runner, finest, network.bounds)}


def upgrade_to_module_order(ordering: Ordering, arrays: Arrays) -> Arrays:
    numbers = ordering.numbers
    if "probabilities" in arrays:
        return {"probabilities": arrays["probabilities"][numbers.whole()]}
    return arrays | {
        "positions": NodeArray.of(numbers.runner, arrays["positions"][numbers.whole()], numbers.bounds)
    }


def upgrade_descent(checkpoints: Checkpoints, name: str, subject: Subject) -> None:
    """Write the last checkpoint of this descent anew. Without a stored start, it runs again."""
    stages = ("fresh-place", "place") if name == "descent" else (f"place_{name}",)
    start = next(filter(None, (read_record(checkpoints.folder / f"{stage}.json") for stage in stages)), None)
    if start is None or not is_from_release(start):
        return
    trail, store, ordering = Trail(checkpoints, name), checkpoints.store, subject.ordering
    number, shards = trail.latest(ordering.numbers.runner, from_release=True)
    if not shards:
        return
    entry = start["arrays"]["positions"]
    try:
        positions = np.asarray(load_array(store, entry["table"], tuple(entry["shape"])))
    except (OSError, ValueError):
        return
    components = subject.components.labels.whole()[ordering.places.whole()]
    places = inverse(_order_of_release(subject.modules_by_id.finest.whole(), components, positions))
    states = pa.concat_tables(store.load(shard) for shard, *_ in shards)
    # In both orders, the nodes that stay at rest come last.
    rows, stem = places[ordering.numbers.whole()[: len(states)]], trail.stem(number)
    store.save(stem, states.take(to_arrow(rows)))
    store.save(f"{stem}-centroids", to_table({"first_node": np.zeros(1, np.int64)}))
    trail.mark(number, [(stem, 0, len(states))])


def _order_of_release(modules: np.ndarray, components: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Sorted by component, and then by the place of the module's centroid in a tree of all centroids."""
    keys, groups = np.unique(components.astype(np.int64) << 32 | modules, return_inverse=True)
    centroids = np.pad(means_by(groups, positions), ((0, 0), (0, 4 - positions.shape[1]))).astype(np.float32)
    order = barnes_hut.build(centroids, offsets_of(np.bincount(keys >> 32)), 1).order
    return stable_order(inverse(order)[groups])
