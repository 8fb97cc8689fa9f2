"""Summaries, samples and changed copies of a network's CSR blocks."""

from collections.abc import Sequence

import numpy as np

from modmap_tasks.graph import sparse
from modmap_tasks.graph.csr import CsrBlock


def describe(block: CsrBlock) -> tuple[np.ndarray, np.ndarray, int]:
    """Each row's degree and total weight, and a checksum that can be added over blocks."""
    strength, checksum = sparse.describe(block)
    return np.diff(block.offsets).astype(np.int32), strength, int(checksum)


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


def rescaled(block: CsrBlock, units: np.ndarray, least: float) -> CsrBlock:
    """Weights in the unit of each row's node, and no lighter than `least`."""
    return block._replace(weights=np.maximum(block.weights / units[block.sources()], least))


def weights_of(block: CsrBlock, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The weight of each of these links from the block's rows; 0 if there is none."""
    if not len(block.targets):
        return np.zeros(len(sources))
    keys, wanted = (
        block.sources().astype(np.int64) << 32 | block.targets,
        sources.astype(np.int64) << 32 | targets,
    )
    places = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    return np.asarray(block.weights[places] * (keys[places] == wanted))


def entries_of(block: CsrBlock, nodes: np.ndarray) -> np.ndarray:
    """The sources, and below them the targets, of all entries in the rows of these nodes."""
    chosen = np.zeros(len(block.offsets) - 1, bool)
    chosen[nodes[(nodes >= block.first) & (nodes < block.nodes.stop)] - block.first] = True
    entries = np.repeat(chosen, np.diff(block.offsets))
    return np.stack([block.sources()[entries], block.targets[entries]])
