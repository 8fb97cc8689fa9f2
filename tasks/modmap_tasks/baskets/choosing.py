"""Kernels that count each item's partners in the records, and choose its links among them.

One count serves three samples: all baskets (0), and their two random halves (1 and 2).
"""

import numpy as np

from modmap_tasks.baskets.chance import LEVELS, Test, level_of
from modmap_tasks.baskets.kernels import HEADER
from modmap_tasks.simd.jit import helper, kernel
from modmap_tasks.simd.prefetch import prefetch

WEIGHTINGS = ("cosine", "count", "jaccard", "lift")
SAMPLES = 3


@helper
def _meet(
    records: np.ndarray, positions: np.ndarray, run: np.ndarray, counts: np.ndarray, met: np.ndarray
) -> int:
    """Count the partners in a `run` of records, list them in `met`, and return their number.

    Each half of the baskets has 32 bits of a count.
    """
    found = 0
    for entry in range(run[0], run[1]):
        ahead = positions[min(entry + 8, len(positions) - 1)]
        prefetch(records, ahead)
        prefetch(records, ahead + 16)
        at = positions[entry]
        start, one = at + HEADER + records[at], np.int64(1) << 32 * records[at + 2]
        for i in range(start, start + records[at + 1]):
            other = np.uint32(records[np.uint64(i)])
            met[np.uint64(found)] = other
            found += counts[other] == 0
            counts[other] += one
    return found


@helper
def _support(count: int, sample: int) -> int:
    return (count & 0xFFFFFFFF) * (sample != 2) + (count >> 32) * (sample != 1)


@helper
def _frequent(counts: np.ndarray, met: np.ndarray, item: int, lowest: int, min_support: int) -> int:
    """Move the partners from `lowest` on that have enough support to the front, and forget the rest."""
    kept = 0
    for other in met:
        fits = (_support(counts[other], 0) >= min_support) & (other >= lowest) & (other != item)
        met[np.uint64(kept)] = other
        kept += fits
        counts[other] *= fits
    return kept


@kernel
def count_levels(
    records: np.ndarray,
    offsets: np.ndarray,
    positions: np.ndarray,
    first: int,
    min_support: int,
    test: Test,
    profiles: np.ndarray,
) -> np.ndarray:
    """For each sample, how many pairs need each level of rank to be beyond chance."""
    levels = np.zeros((SAMPLES, LEVELS), np.int64)
    counts, met = np.zeros(len(profiles), np.int64), np.empty(len(profiles) + 1, np.uint32)
    for row in range(len(offsets) - 1):
        item, found = first + row, _meet(records, positions, offsets[row:], counts, met)
        for other in met[: _frequent(counts, met[:found], item, item, min_support)]:
            for sample in range(SAMPLES):
                both = _support(counts[other], sample)
                if both >= min_support:
                    levels[sample, level_of(test, profiles, sample, item, other, both)] += 1
            counts[other] = 0
    return levels


@helper
def _weight(weighting: int, both: float, one: float, other: float, total: float) -> float:
    if weighting == 0:
        return both / np.sqrt(one * other)
    if weighting == 1:
        return both
    if weighting == 2:
        return both / (one + other - both)
    return both * total / (one * other)


@helper
def _weaker(weights: np.ndarray, supports: np.ndarray, one: int, other: int) -> bool:
    """Ties go to the higher support and then to the lower id, so the order of rows has no say."""
    if weights[one] != weights[other]:
        return weights[one] < weights[other]
    return supports[one] < supports[other] if supports[one] != supports[other] else one > other


@helper
def _push(
    heap: np.ndarray, kept: int, top_k: int, other: int, weights: np.ndarray, supports: np.ndarray
) -> int:
    """The weakest of the kept links is at the top of the heap, and gives way if that is full."""
    if top_k == 0 or kept < top_k:
        slot = kept
        while top_k and slot and _weaker(weights, supports, other, heap[(slot - 1) // 2]):
            heap[slot], slot = heap[(slot - 1) // 2], (slot - 1) // 2
        heap[slot] = other
        return kept + 1
    slot, child = 0, 1
    while child < kept:
        child += child + 1 < kept and _weaker(weights, supports, heap[child + 1], heap[child])
        if _weaker(weights, supports, other, heap[child]):
            break
        heap[slot], slot, child = heap[child], child, 2 * child + 1
    heap[slot] = other
    return kept


@kernel
def choose_links(
    records: np.ndarray,
    offsets: np.ndarray,
    positions: np.ndarray,
    first: int,
    chances: np.ndarray,
    total: float,
    weighting: int,
    min_support: int,
    top_k: int,
    room: int,
    test: Test,
    profiles: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The pairs that are among an item's `top_k` in any sample, and in which: a bit for each.

    Returns their keys (lower item << 32 | higher item), weights and support in all baskets, and the bits.
    With `top_k` 0, an item gets all its links to higher items. `room` bounds the number of links.
    Without `profiles`, no pair is tested against chance.
    """
    keys, link_weights = np.empty(room, np.int64), np.empty(room)
    link_supports, link_samples = np.empty(room, np.int64), np.empty(room, np.uint8)
    items, links = chances.shape[1], 0
    counts, supports, weights = np.zeros(items, np.int64), np.empty(items, np.uint32), np.empty(items)
    met, heap, chosen = np.empty(items + 1, np.uint32), np.empty(items, np.uint32), np.zeros(items, np.uint8)
    for row in range(len(offsets) - 1):
        item, found = first + row, _meet(records, positions, offsets[row:], counts, met)
        partners = met[: _frequent(counts, met[:found], item, 0 if top_k else item, min_support)]
        # All baskets come last, so that their weights are the ones that stay.
        for sample in range(SAMPLES - 1, -1, -1):
            kept = 0
            for other in partners:
                both = _support(counts[other], sample)
                if both < min_support:
                    continue
                supports[other] = both
                weights[other] = _weight(
                    weighting, float(both), chances[sample, item], chances[sample, other], total
                )
                if 0 < top_k == kept and _weaker(weights, supports, other, heap[0]):
                    continue
                if (
                    not len(profiles)
                    or level_of(test, profiles, sample, item, other, both) <= test.bars[sample]
                ):
                    kept = _push(heap, kept, top_k, other, weights, supports)
            for other in heap[:kept]:
                chosen[other] |= 1 << sample
        for other in partners:
            if chosen[other]:
                partner = np.int64(other)
                keys[links] = item << 32 | partner if item < partner else partner << 32 | item
                link_weights[links], link_supports[links] = weights[other], supports[other]
                link_samples[links] = chosen[other]
                links += 1
            counts[other], chosen[other] = 0, 0
    return keys[:links], link_weights[:links], link_supports[:links], link_samples[:links]
