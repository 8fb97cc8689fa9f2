"""Summaries, samples and changed copies of a network's CSR blocks."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from modmap_tasks.arrays.pieces import Piece, put
from modmap_tasks.arrays.rows import Reader, Rows
from modmap_tasks.arrays.values import joined
from modmap_tasks.execution.store import Store
from modmap_tasks.graph import sparse
from modmap_tasks.graph.csr import CsrBlock


class Summary(NamedTuple):
    """Of some blocks. The `checksum` can be added over blocks, and `weights` has each block's total."""

    degree: list[Piece]
    strength: list[Piece]
    entries: list[int]
    weights: list[float]
    linked_nodes: int
    highest_degree: int
    checksum: int


def summarise(blocks: Sequence[CsrBlock], store: Store) -> Summary:
    strengths, checksums = zip(*map(sparse.describe, blocks), strict=True)
    degree = np.concatenate([np.diff(block.offsets).astype(np.int32) for block in blocks])
    with np.errstate(over="ignore"):
        weights = [float(some.sum()) for some in strengths]
    return Summary(
        put(store, blocks[0].first, degree),
        put(store, blocks[0].first, joined(strengths)),
        [len(block.targets) for block in blocks],
        weights,
        int(np.count_nonzero(degree)),
        int(degree.max(initial=0)),
        sum(map(int, checksums)),
    )


def on_blocks(
    blocks: Sequence[CsrBlock], function: Callable[..., Any], arguments: tuple[Any, ...]
) -> list[Any]:
    """`function(block, *arguments)` for each block, with the block's rows of each recipe."""
    reader = Reader()
    return [
        function(block, *reader.next_block().arguments(arguments, block.first, block.nodes.stop))
        for block in blocks
    ]


def with_weights(block: CsrBlock, weights: Piece) -> CsrBlock:
    return block._replace(weights=weights.load())


def every(block: CsrBlock, stride: int) -> np.ndarray:
    """A sample of the links: the sources, and below them the targets, of entries `stride` apart."""
    entries = np.arange(0, len(block.targets), stride)
    return np.stack(
        [block.first + np.searchsorted(block.offsets, entries, "right") - 1, block.targets[entries]]
    )


def strongest(block: CsrBlock, limit: int | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sources, targets and weights of the heaviest `limit` entries of each row, or of all."""
    sources = block.sources()
    if limit is None or np.diff(block.offsets).max(initial=0) <= limit:
        return sources, block.targets, block.weights
    # The row in the high bits and the weight's float32 bits below it sort in one pass.
    lightness = np.int32(2**31 - 1) - (block.weights / block.weights.max()).astype(np.float32).view(np.int32)
    order = np.argsort(sources.astype(np.int64) << 32 | lightness)
    kept = np.sort(order[np.arange(len(order)) - block.offsets[sources - block.first] < limit])
    return sources[kept], block.targets[kept], block.weights[kept]


def join(pieces: Sequence[CsrBlock]) -> CsrBlock:
    """Consecutive blocks as one."""
    degree = np.concatenate([np.diff(piece.offsets) for piece in pieces])
    return CsrBlock(
        0,
        np.concatenate([[0], np.cumsum(degree)]),
        np.concatenate([piece.targets for piece in pieces]),
        np.concatenate([piece.weights for piece in pieces]),
    )


def taken(block: CsrBlock, rows: np.ndarray) -> CsrBlock:
    """Some of a block's rows, as a block of their own. It has weights if the other has."""
    _, offsets, targets, weights = block
    counts = offsets[rows + 1] - offsets[rows]
    starts = np.concatenate([[0], np.cumsum(counts)])
    entries = np.arange(starts[-1]) + np.repeat(offsets[rows] - starts[:-1], counts)
    return CsrBlock(0, starts, targets[entries], weights[entries] if len(weights) else weights)


def rescaled(block: CsrBlock, units: Rows, least: float) -> CsrBlock:
    """Weights in the unit of each row's node, and no lighter than `least`."""
    own = Reader().rows(units, block.first, block.nodes.stop)
    return block._replace(weights=np.maximum(block.weights / np.repeat(own, np.diff(block.offsets)), least))
