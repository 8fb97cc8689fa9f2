"""Ghost nodes: the neighbours of a worker's own nodes that other workers hold.

A worker numbers its visible nodes, its own and its ghosts, in their original order. A kernel then works the
same on arrays of the visible nodes as on arrays of all nodes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmap_tasks.execution.columns import to_arrow, to_numpy, whole
from modmap_tasks.execution.store import PIECE_ROWS, ParquetStore
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.simd.jit import kernel
from modmap_tasks.simd.lanes import count_bits


class Visible(NamedTuple):
    """A set of nodes: uint64 words with a bit for each node, and the int64 count of bits before each word."""

    words: np.ndarray
    before: np.ndarray

    def nodes(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """The members from `start`, a multiple of 64, counted from there."""
        words = self.words[start // 64 : None if stop is None else -(-stop // 64)]
        return np.flatnonzero(np.unpackbits(words.view(np.uint8), bitorder="little").view(bool))

    def places_of(self, nodes: np.ndarray) -> np.ndarray:
        return _places(self.words, self.before, nodes)

    def place_of(self, node: int) -> int:
        return int(self.places_of(np.array([node], np.int32))[0])


def visible_of(own: slice, targets: Sequence[np.ndarray], size: int) -> Visible:
    words = np.zeros(size // 64 + 1, np.uint64)
    for nodes in (np.arange(own.start, own.stop, dtype=np.int32), *targets):
        _add(words, nodes)
    counts = np.bitwise_count(words)
    return Visible(words, np.cumsum(counts, dtype=np.int64) - counts)


def visible_to(blocks: Sequence[CsrBlock], size: int) -> Visible:
    return visible_of(
        slice(blocks[0].first, blocks[-1].nodes.stop), [block.targets for block in blocks], size
    )


def localise(block: CsrBlock, visible: Visible) -> CsrBlock:
    return block._replace(first=visible.place_of(block.first), targets=visible.places_of(block.targets))


def exports(
    first: int,
    offsets: np.ndarray,
    targets: np.ndarray,
    workers: np.ndarray,
    spans: tuple[np.ndarray, np.ndarray] | None = None,
) -> tuple[np.ndarray, ...]:
    """For each worker, the int32 rows that are its ghosts; none for the worker that holds the rows.

    Links are symmetric, so those are the rows that link into it. `workers` are the workers' node offsets, and
    `spans` the starts and stops of further nodes that each one needs.
    """
    if len(workers) == 2:
        return (np.empty(0, np.int32),)
    needed = np.zeros((len(workers) - 1, len(offsets) - 1), bool)
    _mark_rows(offsets, targets, workers, needed)
    for rows, start, stop in zip(needed, *spans, strict=True) if spans else ():
        rows[max(start - first, 0) : max(stop - first, 0)] = True
    needed[np.searchsorted(workers, first, "right") - 1] = False
    return tuple(np.flatnonzero(rows).astype(np.int32) for rows in needed)


@kernel
def _mark_rows(offsets: np.ndarray, targets: np.ndarray, workers: np.ndarray, needed: np.ndarray) -> None:
    for row in range(len(offsets) - 1):
        worker = 0
        # A row is sorted by target.
        for link in range(offsets[row], offsets[row + 1]):
            while targets[link] >= workers[worker + 1]:
                worker += 1
            needed[worker, row] = True


@kernel
def _add(words: np.ndarray, nodes: np.ndarray) -> None:
    for node in nodes:
        words[np.uint32(node >> 6)] |= np.uint64(1) << np.uint64(node & 63)


@kernel
def _places(words: np.ndarray, before: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    places = np.empty(len(nodes), np.int32)
    for index in range(len(nodes)):
        word, lower = (
            np.uint32(nodes[index] >> 6),
            (np.uint64(1) << np.uint64(nodes[index] & 63)) - np.uint64(1),
        )
        places[index] = before[word] + np.int64(count_bits(words[word] & lower))
    return places


def load_visible(
    store: ParquetStore, name: str, shape: tuple[int, ...] | None, visible: Visible
) -> np.ndarray | pa.Array:
    """The visible nodes' rows of a stored array, read in pieces. Without a `shape` it stays Arrow's."""
    found = []
    for number, piece in enumerate(store.pieces(name)):
        column, rows = piece.column(0), visible.nodes(number * PIECE_ROWS, (number + 1) * PIECE_ROWS)
        found.append(
            whole(column.take(to_arrow(rows)))
            if shape is None
            else to_numpy(column).reshape(-1, *shape[1:]).take(rows, axis=0)
        )
    return pa.concat_arrays(found) if shape is None else np.concatenate(found)
