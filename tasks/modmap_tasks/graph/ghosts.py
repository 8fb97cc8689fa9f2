"""Ghost nodes: the neighbours of a worker's own nodes that other workers hold.

A worker numbers its visible nodes, its own and its ghosts, in their original order. A kernel then works the
same on arrays of the visible nodes as on arrays of all nodes.
"""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from modmap_tasks.arrays.bitmap import Bitmap, bitmap_of
from modmap_tasks.arrays.values import Values, joined, taken
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.simd.jit import kernel


class Share(NamedTuple):
    """A worker's share of a network. Its `blocks` have the numbers of its visible nodes."""

    blocks: list[CsrBlock]
    # The first node of each worker, and this one's in the whole network.
    workers: np.ndarray
    first: int
    # For each worker, the own rows that are its ghosts. A worker that has all nodes needs no `visible`.
    exports: list[np.ndarray]
    visible: Bitmap | None

    @property
    def own(self) -> slice:
        """Its own nodes among the visible ones."""
        return slice(self.blocks[0].first, self.blocks[-1].nodes.stop)

    def numbers(self) -> np.ndarray:
        """Its own nodes in the whole network."""
        return np.arange(self.first, self.first + self.own.stop - self.own.start, dtype=np.int32)

    def rows_of(self, block: CsrBlock) -> slice:
        """A block's nodes among its own."""
        return slice(block.first - self.own.start, block.nodes.stop - self.own.start)

    def with_ghosts(self, team: Team, own: Values) -> Values:
        """The ghost exchange: from the rows of its own nodes, those of all its visible nodes."""
        return self.exchange(team, own, None)[0]

    def exchange(self, team: Team, own: Values, note: Any) -> tuple[Values, list[Any]]:
        """The same, and every member's `note`, which then needs no message of its own."""
        messages = team.exchange(
            [(own if rank == team.rank else taken(own, rows), note) for rank, rows in enumerate(self.exports)]
        )
        return joined([rows for rows, _ in messages]), [theirs for _, theirs in messages]

    def over_blocks(self, team: Team, function: Callable[..., np.ndarray], *arguments: Any) -> np.ndarray:
        """A row for each own node, from `function(block, *arguments)`."""
        return np.asarray(joined(team.map(lambda block: function(block, *arguments), self.blocks)))


def share_of(blocks: Sequence[CsrBlock], workers: np.ndarray) -> Share:
    first = blocks[0].first
    if len(workers) == 2:
        return Share(list(blocks), workers, first, [np.empty(0, np.int32)], None)
    visible = visible_of(slice(first, blocks[-1].nodes.stop), blocks, int(workers[-1]))
    by_block = [
        [rows + np.int32(block.first - first) for rows in exports(*block[:3], workers)] for block in blocks
    ]
    needed = [np.concatenate(rows) for rows in zip(*by_block, strict=True)]
    return Share([localise(block, visible) for block in blocks], workers, first, needed, visible)


def with_blocks(share: Share, blocks: Sequence[CsrBlock]) -> Share:
    """The share of other blocks of the same rows, all of whose targets it can see."""
    visible = share.visible
    return share._replace(blocks=[block if visible is None else localise(block, visible) for block in blocks])


def visible_of(own: slice, blocks: Sequence[CsrBlock], size: int) -> Bitmap:
    nodes = np.arange(own.start, own.stop, dtype=np.int32)
    return bitmap_of(chain([nodes], (block.targets for block in blocks)), size)


def localise(block: CsrBlock, visible: Bitmap) -> CsrBlock:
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
