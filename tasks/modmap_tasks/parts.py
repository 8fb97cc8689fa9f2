"""A network in parts, each a run of rows, and the shuffle that builds one.

Every link is held twice, once in the row of each end. `deal` sorts entries by the part that
they belong to and stores them; `assemble` collects one part from all that was dealt.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmap_tasks import ids as node_ids
from modmap_tasks.columns import to_numpy, to_table, whole
from modmap_tasks.kernels import sparse
from modmap_tasks.store import Store


class Part(NamedTuple):
    """The rows from node `first` on, in compressed sparse form, each sorted by target."""

    first: int
    offsets: np.ndarray
    targets: np.ndarray
    weights: np.ndarray

    @property
    def nodes(self) -> slice:
        return slice(self.first, self.first + len(self.offsets) - 1)

    def sources(self) -> np.ndarray:
        return np.repeat(np.arange(self.nodes.start, self.nodes.stop, dtype=np.int32), np.diff(self.offsets))


class Shuffle(NamedTuple):
    """Where dealt entries wait: piece `p` of each table holds rows `bounds[p]:bounds[p + 1]`."""

    store: Store
    names: Sequence[str]
    bounds: np.ndarray


def deal(
    shuffle: Shuffle, index: int, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray | None
) -> None:
    """Store entries as table `index` of the shuffle. Without weights, each entry counts as 1."""
    keys, dealt, cuts = sparse.deal(
        sources, targets, np.empty(0) if weights is None else weights, shuffle.bounds
    )
    columns = {"key": keys} if weights is None else {"key": keys, "weight": dealt}
    shuffle.store.save(shuffle.names[index], to_table(columns), cuts.tolist())


def assemble(shuffle: Shuffle, index: int) -> Part:
    """Part `index` of a shuffle, with repeated entries summed."""
    first, stop = int(shuffle.bounds[index]), int(shuffle.bounds[index + 1])
    tables = [shuffle.store.load(name, index) for name in shuffle.names]
    keys = np.concatenate([np.empty(0, np.int64)] + [to_numpy(table["key"]) for table in tables])
    weights = np.empty(0)
    if any("weight" in table.column_names for table in tables):
        weights = np.concatenate(
            [to_numpy(t["weight"]) if t.num_columns > 1 else np.ones(len(t)) for t in tables]
        )
        order = _sorting_order(keys, first, stop, int(shuffle.bounds[-1]))
        keys, weights = keys[order], weights[order]
        # Three or more terms round differently in another order, so they are summed by size.
        crowded = keys[2:] == keys[:-2]
        if crowded.any():
            affected = np.flatnonzero(np.convolve(crowded, np.ones(3, bool)))
            weights[affected] = weights[affected[np.lexsort((weights[affected], keys[affected]))]]
    else:
        keys.sort()
    return Part(first, *sparse.compress(keys, weights, first, stop))


def _sorting_order(keys: np.ndarray, first: int, stop: int, size: int) -> np.ndarray:
    """An argsort of keys. Where a key and its position fit in 64 bits, a plain sort is far faster."""
    position_bits = len(keys).bit_length()
    if ((stop - first) * size).bit_length() + position_bits > 64:
        return np.argsort(keys)
    packed = (((keys >> 32) - first) * size + (keys & 0xFFFFFFFF)).view(np.uint64)
    packed <<= position_bits
    packed |= np.arange(len(keys), dtype=np.uint64)
    packed.sort()
    packed &= (1 << position_bits) - 1
    return packed.view(np.int64)


def batch_ids(store: Store, batches: Sequence[str]) -> pa.Array:
    """The sorted ids of some scanned batches."""
    return node_ids.merge([whole(store.load(f"{batch}-ids")["id"]) for batch in batches])


def deal_batch(shuffle: Shuffle, index: int, batch: str, ids: pa.Array) -> None:
    """Deal a scanned batch in both directions, with its nodes numbered by their place in `ids`."""
    links = shuffle.store.load(batch)
    numbers = node_ids.find(whole(shuffle.store.load(f"{batch}-ids")["id"]), ids)
    shuffle.store.release([batch, f"{batch}-ids"])
    ends = numbers[to_numpy(links["source"])], numbers[to_numpy(links["target"])]
    weights = np.tile(to_numpy(links["weight"]), 2) if links.num_columns > 2 else None
    deal(shuffle, index, np.concatenate(ends), np.concatenate(ends[::-1]), weights)


def deal_relabelled(
    shuffle: Shuffle, index: int, part: Part, labels: np.ndarray, norms: np.ndarray | None
) -> None:
    """Deal a part's links between different labels, as links of those labels.

    With `norms`, a link of weight w between i and j counts as w/norms[i] + w/norms[j].
    """
    deal(
        shuffle,
        index,
        *sparse.relabel(*part, labels, int(shuffle.bounds[-1]), np.empty(0) if norms is None else norms),
    )


def describe(part: Part) -> tuple[np.ndarray, np.ndarray, int]:
    """Each row's degree and total weight, and a checksum that can be added over parts."""
    strength, checksum = sparse.describe(*part)
    return np.diff(part.offsets).astype(np.int32), strength, int(checksum)


def every(part: Part, stride: int) -> np.ndarray:
    """A sample of the links: the sources, and below them the targets, of entries `stride` apart."""
    entries = np.arange(0, len(part.targets), stride)
    return np.stack([part.first + np.searchsorted(part.offsets, entries, "right") - 1, part.targets[entries]])


def strongest(part: Part, limit: int | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sources, targets and weights of the heaviest `limit` entries of each row, or of all."""
    sources = part.sources()
    if limit is None or np.diff(part.offsets).max(initial=0) <= limit:
        return sources, part.targets, part.weights
    # The row in the high bits and the weight's float32 bits below it sort in one pass.
    lightness = np.int32(2**31 - 1) - (part.weights / part.weights.max()).astype(np.float32).view(np.int32)
    order = np.argsort(sources.astype(np.int64) << 32 | lightness)
    kept = np.sort(order[np.arange(len(order)) - part.offsets[sources - part.first] < limit])
    return sources[kept], part.targets[kept], part.weights[kept]
