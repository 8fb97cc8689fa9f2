"""Numbering millions of texts. Arrow's hash table waits for memory at each; this one asks ahead.

Text `i` is `codes[offsets[i]:offsets[i + 1]]`, as in Arrow.
"""

import numpy as np

from modmap_tasks.simd.jit import kernel
from modmap_tasks.simd.prefetch import prefetch

_AHEAD = 16


@kernel
def hashes_of(offsets: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """FNV-1a, mixed once more so that the low bits are as good as the high ones."""
    hashes = np.empty(len(offsets) - 1, np.uint64)
    for row in range(len(hashes)):
        value = np.uint64(0xCBF29CE484222325)
        for place in range(offsets[row], offsets[row + 1]):
            value = (value ^ np.uint64(codes[np.uint64(place)])) * np.uint64(0x100000001B3)
        value = (value ^ (value >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
        hashes[row] = value ^ (value >> np.uint64(32))
    return hashes


@kernel
def number_hashes(hashes: np.ndarray, slots: np.ndarray, numbers: np.ndarray, firsts: np.ndarray) -> int:
    """Number the hashes as they first occur, note those rows in `firsts`, and count them.

    `slots` are zeros, a power of two of them. Each takes half a hash and its number plus one.
    """
    mask, low = np.uint64(len(slots) - 1), np.uint64(0xFFFFFFFF)
    count = 0
    for row in range(len(hashes)):
        prefetch(slots, np.int64(hashes[min(row + _AHEAD, len(hashes) - 1)] & mask))
        slot, tag = hashes[row] & mask, hashes[row] & ~low
        while slots[slot] and slots[slot] & ~low != tag:
            slot = (slot + np.uint64(1)) & mask
        if not slots[slot]:
            firsts[count] = row
            count += 1
            slots[slot] = tag | np.uint64(count)
        numbers[row] = np.int64(slots[slot] & low) - 1
    return count


@kernel
def all_equal(
    offsets: np.ndarray, codes: np.ndarray, numbers: np.ndarray, known_offsets: np.ndarray, known: np.ndarray
) -> bool:
    """Whether each text is the known one with its number."""
    last = len(numbers) - 1
    for row in range(len(numbers)):
        prefetch(known_offsets, np.int64(numbers[min(row + 2 * _AHEAD, last)]))
        prefetch(known, known_offsets[numbers[min(row + _AHEAD, last)]])
        start, other = offsets[row], known_offsets[numbers[row]]
        length = offsets[row + 1] - start
        if known_offsets[numbers[row] + 1] - other != length:
            return False
        for step in range(length):
            if codes[np.uint64(start + step)] != known[np.uint64(other + step)]:
                return False
    return True


@kernel
def search(
    offsets: np.ndarray, codes: np.ndarray, known_offsets: np.ndarray, known: np.ndarray
) -> np.ndarray:
    """For each text, how many of the sorted known ones come before it."""
    places = np.empty(len(offsets) - 1, np.int32)
    for row in range(len(places)):
        start, length = offsets[row], offsets[row + 1] - offsets[row]
        low, high = 0, len(known_offsets) - 1
        while low < high:
            middle = (low + high) >> 1
            other, other_length = known_offsets[middle], known_offsets[middle + 1] - known_offsets[middle]
            step, shared = 0, min(length, other_length)
            while step < shared and codes[start + step] == known[other + step]:
                step += 1
            if other_length < length if step == shared else known[other + step] < codes[start + step]:
                low = middle + 1
            else:
                high = middle
        places[row] = low
    return places
