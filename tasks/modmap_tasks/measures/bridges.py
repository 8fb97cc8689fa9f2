"""The links between each two regions, summed by the nodes that carry them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modmap_tasks.graph.arrays import stable_order
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.simd.jit import kernel
from modmap_tasks.simd.prefetch import AHEAD, prefetch

MAIN_BRIDGES = 3


class Crossings(NamedTuple):
    """Rows that each have a `node` of one of two regions, with the weight that it `carries` to the other.

    `sides` is twice the higher region, and one more if the node is in that. Over the rows of a pair and a
    side, `links` and `weights` add up to all that is between the two.
    """

    lower: np.ndarray
    sides: np.ndarray
    nodes: np.ndarray
    carries: np.ndarray
    links: np.ndarray
    weights: np.ndarray


def of_block(
    block: CsrBlock, numbers: np.ndarray, regions: np.ndarray, count: int, start: int, stop: int
) -> Crossings:
    """For the pairs whose lower region is in `start:stop`. `numbers` stand for the block's nodes."""
    lower, sides, rows, links, weights = _by_node(block, regions, count, start, stop)
    return _condensed(Crossings(lower, sides, numbers[rows], weights, links, weights))


def merged(parts: Sequence[Crossings]) -> Crossings:
    """The sums are taken in the order of the parts."""
    return (
        parts[0] if len(parts) == 1 else _condensed(Crossings(*map(np.concatenate, zip(*parts, strict=True))))
    )


def _condensed(rows: Crossings) -> Crossings:
    """Sorted by pair and side. Only the main bridges stay, and the first of each side has its sums."""
    order = stable_order(rows.sides)
    kept, links, weights = _main_rows(rows, order[stable_order(rows.lower[order])])
    return Crossings(rows.lower[kept], rows.sides[kept], rows.nodes[kept], rows.carries[kept], links, weights)


@kernel
def count_by_lower(block: CsrBlock, regions: np.ndarray, count: int) -> np.ndarray:
    """For each region, the entries between it and a higher one."""
    first, offsets, targets, _ = block
    counts = np.zeros(count, np.int64)
    for row in range(len(offsets) - 1):
        own = regions[first + row]
        for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            other = regions[np.uint32(targets[link])]
            counts[np.uint32(min(own, other))] += own != other
    return counts


@kernel
def _by_node(
    block: CsrBlock, regions: np.ndarray, count: int, start: int, stop: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """An entry for each row and other region. The pages that stay unused cost no memory."""
    first, offsets, targets, weights = block
    most, last = len(targets), np.uint64(len(targets) - 1)
    lower, sides, rows = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most, np.int32)
    links, sums = np.empty(most, np.int64), np.empty(most)
    # Each region's latest entry, counted from 1.
    entries, found = np.zeros(count, np.int64), 0
    for row in range(len(offsets) - 1):
        own, before = regions[first + row], found
        if own < start:
            continue
        for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            prefetch(regions, targets[min(link + np.uint64(AHEAD), last)])
            other = regions[np.uint32(targets[link])]
            # One branch, where three would each be hard to predict.
            if (other == own) | (other < start) | (min(own, other) >= stop):
                continue
            if entries[other] <= before:
                lower[found], sides[found] = min(own, other), 2 * max(own, other) + (own > other)
                rows[found], links[found], sums[found] = row, 0, 0.0
                found = entries[other] = found + 1
            links[entries[other] - 1] += 1
            sums[entries[other] - 1] += weights[link]
    return lower[:found], sides[:found], rows[:found], links[:found], sums[:found]


@kernel
def _main_rows(rows: Crossings, order: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows that carry most, with the lower number among equals; and the sums to go with them."""
    lower, sides, nodes, carries, links, weights = rows
    kept, link_sums, sums = (
        np.empty(len(order), np.int32),
        np.zeros(len(order), np.int64),
        np.zeros(len(order)),
    )
    head = found = 0
    for row in order:
        if found and (lower[row] != lower[kept[head]] or sides[row] != sides[kept[head]]):
            head = found
        link_sums[head] += links[row]
        sums[head] += weights[row]
        place, found = found, min(found + 1, head + MAIN_BRIDGES)
        while place > head:
            ahead = kept[place - 1]
            if carries[ahead] > carries[row] or (
                carries[ahead] == carries[row] and nodes[ahead] < nodes[row]
            ):
                break
            if place < found:
                kept[place] = ahead
            place -= 1
        if place < found:
            kept[place] = row
    return kept[:found], link_sums[:found].copy(), sums[:found].copy()
