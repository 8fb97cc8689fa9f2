"""Many breadth-first searches at once: a node has one bit for each search that has reached it."""

from typing import Any, NamedTuple

import numpy as np

from modmap_tasks.execution.team import Team
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.graph.labels import ranges
from modmap_tasks.simd.jit import kernel
from modmap_tasks.simd.lanes import WIDTH, count_bits, load_row, only, splat, store_row
from modmap_tasks.simd.prefetch import AHEAD, prefetch

# Two words of 64 bits for each node.
SEARCHES = 128
ALL = np.uint64(2**64 - 1)


@kernel
def expand(block: CsrBlock, reached: np.ndarray) -> np.ndarray:
    """The rows' bits after one more hop."""
    first, offsets, targets, _ = block
    further = np.empty((len(offsets) - 1, 2), np.uint64)
    last = np.uint64(len(targets) - 1)
    for row in range(len(further)):
        low, high = reached[first + row, 0], reached[first + row, 1]
        if low & high != ALL:
            for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
                prefetch(reached, targets[min(link + np.uint64(AHEAD), last)])
                other = np.uint32(targets[link])
                low, high = low | reached[other, 0], high | reached[other, 1]
        further[row, 0], further[row, 1] = low, high
    return further


@kernel
def record(
    before: np.ndarray, after: np.ndarray, hop: int, groups: np.ndarray, hops: np.ndarray, found: np.ndarray
) -> None:
    """For each bit that is new, add `hop` to its column of the group's `hops`, and 1 to its `found`."""
    blocks, hop_lanes = SEARCHES // WIDTH, splat(hop)
    for node in range(len(before)):
        for word in range(2):
            bits = after[node, word] ^ before[node, word]
            if bits:
                group = np.int64(groups[node])
                for block in range(blocks // 2):
                    row = group * blocks + word * (blocks // 2) + block
                    new = only(np.uint16(bits >> np.uint64(WIDTH * block)), hop_lanes)
                    store_row(hops, row, load_row(hops, row) + new)
                found[group] += count_bits(bits)


class Searches(NamedTuple):
    """Searches from (components, 128) `origins`, in a network whose groups and components are ranges."""

    origins: Any
    # The first node of each group, and of each component, that the searches can reach.
    group_offsets: Any
    component_offsets: Any
    most_hops: int
    # They end once they have found this share of every component, or less than the second after a quarter
    # of the hops.
    found_all: float
    hopeless: float


def sum_hops(team: Team, share: Share, searches: Searches) -> tuple[list[tuple[int, np.ndarray]], np.ndarray]:
    """For each block, its first group and its groups' sums of hops; and each component's share found.

    What the searches leave out counts as one hop beyond their last.
    """
    numbers, size = share.numbers(), int(searches.group_offsets[-1])
    groups = ranges(numbers, np.append(searches.group_offsets, share.workers[-1] + 1))
    # Nodes of components without origins count as reached from the start.
    before = np.repeat(np.where(numbers < size, np.uint64(0), ALL), 2).reshape(-1, 2)
    after, rows = before.copy(), searches.origins - share.first
    ours, bits = np.nonzero((rows >= 0) & (rows < len(numbers)))
    np.bitwise_or.at(after, (rows[ours, bits], bits // 64), np.uint64(1) << (bits % 64).astype(np.uint64))

    spans = [share.rows_of(block) for block in share.blocks if numbers[share.rows_of(block).start] < size]
    firsts = [int(groups[span.start]) for span in spans]
    labels = [groups[span] - np.int32(first) for span, first in zip(spans, firsts, strict=True)]
    hops = [np.zeros((own[-1] + 1, SEARCHES), np.float32) for own in labels]
    counts = [np.zeros(len(some), np.uint64) for some in hops]
    owners = np.searchsorted(searches.component_offsets, searches.group_offsets, "right") - 1
    pairs = np.diff(searches.component_offsets) * SEARCHES

    def note(old: np.ndarray, new: np.ndarray, hop: int) -> np.ndarray:
        team.map(lambda span, *sums: record(old[span], new[span], hop, *sums), spans, labels, hops, counts)
        found = np.zeros(len(pairs) + 1)
        for first, some in zip(firsts, counts, strict=True):
            np.add.at(found, owners[first : first + len(some)], some.astype(float))
        return found[:-1]

    for hop in range(searches.most_hops + 1):
        visible, notes = share.exchange(team, after, note(before, after, hop))
        found = np.sum(notes, axis=0) / pairs
        hopeless = found < (searches.hopeless if 4 * hop >= searches.most_hops else 0)
        if hop == searches.most_hops or ((found >= searches.found_all) | hopeless).all():
            break
        before, after = after, share.over_blocks(team, expand, visible)
    note(after, np.full_like(after, ALL), hop + 1)
    return list(zip(firsts, hops, strict=True)), found
