"""Hiding a random share of the links, but none that the network needs to stay connected."""

from typing import NamedTuple

import numpy as np

from modmap_tasks.arrays.pieces import Piece
from modmap_tasks.execution.store import Store
from modmap_tasks.execution.team import Team
from modmap_tasks.graph import cutting
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.graph.labels import components
from modmap_tasks.simd.hashing import link_coin
from modmap_tasks.simd.jit import kernel


class Lot(NamedTuple):
    """Each link draws a number from 0 to 1. Those in a range are hidden, and the lowest are `reported`."""

    salt: int
    low: float
    high: float
    reported: float


def hide(team: Team, share: Share, lot: Lot, store: Store) -> tuple[list[Piece], np.ndarray]:
    """For each block, a mark on the entries that stay; and the rows of `split` for all blocks."""
    marks, reported = split(team, share, lot)
    return cutting.left(store, marks), reported


def split(team: Team, share: Share, lot: Lot) -> tuple[list[np.ndarray], np.ndarray]:
    """The marks, and a row with the source, target and weight of each reported link.

    A link between two pieces of what is left stays. Nothing could predict it, and its ends would be adrift.
    """
    numbers = share.numbers() if share.visible is None else share.visible.members().astype(np.int32)
    marks = team.map(lambda block: _spared(block, numbers, *lot[:3]), share.blocks)
    # One block at a time, since a copy of all need not fit in memory.
    rest = map(cutting.only, share.blocks, marks)
    pieces = share.with_ghosts(team, components(team, share, None, rest)[0].values)

    def restore(block: CsrBlock, kept: np.ndarray) -> np.ndarray:
        return _restore(block, kept, numbers, pieces, lot.salt, lot.reported)

    return marks, np.vstack(team.map(restore, share.blocks, marks))


@kernel
def _spared(block: CsrBlock, numbers: np.ndarray, salt: int, low: float, high: float) -> np.ndarray:
    first, offsets, targets, _ = block
    marks, is_whole = np.empty(len(targets), np.bool_), numbers[-1] == len(numbers) - 1
    for row in range(len(offsets) - 1):
        for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            coin = link_coin(
                numbers[first + row], targets[link] if is_whole else numbers[targets[link]], salt
            )
            marks[link] = (coin < low) | (coin >= high)
    return marks


@kernel
def _restore(
    block: CsrBlock, marks: np.ndarray, numbers: np.ndarray, pieces: np.ndarray, salt: int, reported: float
) -> np.ndarray:
    """Mark the links between `pieces`, and report some of those that stay hidden."""
    first, offsets, targets, weights = block
    room = 0
    for mark in marks:
        room += not mark
    rows, count = np.empty((room, 3)), 0
    for row in range(len(offsets) - 1):
        for link in range(offsets[row], offsets[row + 1]):
            if not marks[link]:
                source, target = numbers[first + row], numbers[targets[link]]
                marks[link] = pieces[first + row] != pieces[targets[link]]
                if not marks[link] and source < target and link_coin(source, target, salt) < reported:
                    rows[count, 0], rows[count, 1], rows[count, 2] = source, target, weights[link]
                    count += 1
    return rows[:count].copy()
