"""The shuffle that builds a network's CSR blocks.

The write sorts entries by the block that they belong to and stores them. The read collects one block
from all that was written.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modmap_tasks.execution.store import Segment, Store
from modmap_tasks.graph import sparse
from modmap_tasks.graph.csr import CsrBlock


class Shuffle(NamedTuple):
    """Shuffled entries, in a file for each writer. Block `b` has rows `bounds[b]:bounds[b + 1]`."""

    store: Store
    names: Sequence[str]
    bounds: np.ndarray


def shuffle_write(
    shuffle: Shuffle, index: int, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray | None
) -> None:
    """Store these entries as writer `index` of the shuffle."""
    shuffle.store.save_segments(shuffle.names[index], [segment_of(shuffle, sources, targets, weights)])


def segment_of(
    shuffle: Shuffle, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray | None
) -> Segment:
    """Without weights, each entry counts as 1."""
    return sparse.partition_entries(
        sources, targets, np.empty(0) if weights is None else weights, shuffle.bounds
    )


def read_block(shuffle: Shuffle, index: int) -> CsrBlock:
    """Block `index` of a shuffle, with repeated entries summed."""
    first, stop = int(shuffle.bounds[index]), int(shuffle.bounds[index + 1])
    pieces = [piece for name in shuffle.names for piece in shuffle.store.load_segments(name, index)]
    keys = np.concatenate([np.empty(0, np.int64)] + [some for some, _ in pieces])
    weights = np.empty(0)
    if any(len(values) for _, values in pieces):
        weights = np.concatenate([values if len(values) else np.ones(len(some)) for some, values in pieces])
        del pieces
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
    shuffle: Shuffle,
    index: int,
    blocks: Sequence[CsrBlock],
    labels: np.ndarray,
    norms: np.ndarray | None,
    merge: bool,
) -> None:
    """Shuffle the blocks' links between different labels, as links of those labels.

    With `norms`, a link of weight w between i and j counts as w/norms[i] + w/norms[j]. `merge` says whether
    nodes share labels.
    """
    slots, norms = int(shuffle.bounds[-1]) * merge, np.empty(0) if norms is None else norms
    segments = (segment_of(shuffle, *sparse.relabel(block, labels, slots, norms)) for block in blocks)
    shuffle.store.save_segments(shuffle.names[index], segments)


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
