"""The shuffle that builds a network's CSR blocks.

The write sorts entries by the block that they belong to and stores them. The read collects one block
from all that was written.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modmap_tasks.execution.columns import to_numpy, to_table
from modmap_tasks.execution.store import Store
from modmap_tasks.graph import sparse
from modmap_tasks.graph.csr import CsrBlock


class Shuffle(NamedTuple):
    """Where shuffled entries wait: piece `p` of each table holds rows `bounds[p]:bounds[p + 1]`."""

    store: Store
    names: Sequence[str]
    bounds: np.ndarray


def shuffle_write(
    shuffle: Shuffle, index: int, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray | None
) -> None:
    """Store entries as table `index` of the shuffle. Without weights, each entry counts as 1."""
    keys, shuffled, cuts = sparse.partition_entries(
        sources, targets, np.empty(0) if weights is None else weights, shuffle.bounds
    )
    columns = {"key": keys} if weights is None else {"key": keys, "weight": shuffled}
    shuffle.store.save(shuffle.names[index], to_table(columns), cuts.tolist())


def read_block(shuffle: Shuffle, index: int) -> CsrBlock:
    """Block `index` of a shuffle, with repeated entries summed."""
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
    return CsrBlock(first, *sparse.compress(keys, weights, first, stop))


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


def write_relabelled(
    shuffle: Shuffle, index: int, block: CsrBlock, labels: np.ndarray, norms: np.ndarray | None
) -> None:
    """Shuffle a block's links between different labels, as links of those labels.

    With `norms`, a link of weight w between i and j counts as w/norms[i] + w/norms[j].
    """
    shuffle_write(
        shuffle,
        index,
        *sparse.relabel(block, labels, int(shuffle.bounds[-1]), np.empty(0) if norms is None else norms),
    )


def write_both_ways(
    shuffle: Shuffle, index: int, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray
) -> None:
    shuffle_write(
        shuffle,
        index,
        np.concatenate([sources, targets]),
        np.concatenate([targets, sources]),
        np.tile(weights, 2),
    )
