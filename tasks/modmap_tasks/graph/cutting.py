"""Leaving out some of a network's links."""

from collections.abc import Sequence

import numpy as np

from modmap_tasks.arrays.pieces import Piece, put
from modmap_tasks.execution.store import Store
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.simd.jit import kernel


def mark_within(team: Team, share: Share, labels: np.ndarray, store: Store) -> list[Piece]:
    """For each block, a mark on the entries whose ends have one label. A negative label goes with any."""
    labels = share.with_ghosts(team, labels)

    def marks_of(block: CsrBlock) -> np.ndarray:
        own, others = labels[block.sources()], labels[block.targets]
        return np.asarray((own == others) | (np.minimum(own, others) < 0))

    return left(store, team.map(marks_of, share.blocks))


def left(store: Store, marks: Sequence[np.ndarray]) -> list[Piece]:
    return [piece for some in marks for piece in put(store, 0, some)]


def with_marked(block: CsrBlock, marks: Piece) -> CsrBlock:
    return only(block, marks.load())


def only(block: CsrBlock, marks: np.ndarray) -> CsrBlock:
    """The block with its marked entries alone."""
    return _only(block, np.require(marks, bool, ["C", "W"]))


@kernel
def _only(block: CsrBlock, marks: np.ndarray) -> CsrBlock:
    first, offsets, targets, weights = block
    count = 0
    for mark in marks:
        count += mark
    new_offsets, ends, kept = (
        np.zeros(len(offsets), np.int64),
        np.empty(count + 1, np.int32),
        np.empty(count + 1),
    )
    used = np.uint64(0)
    for row in range(len(offsets) - 1):
        for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            ends[used], kept[used] = targets[link], weights[link]
            used += np.uint64(marks[link])
        new_offsets[row + 1] = used
    return CsrBlock(first, new_offsets, ends[:count], kept[:count])
