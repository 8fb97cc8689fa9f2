"""Sets of numbers as bitmaps, which number their members without a sort."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from modmap_tasks.simd.jit import kernel
from modmap_tasks.simd.lanes import count_bits

# A bitmap beats a sort up to so many possible labels for each one that is given.
_SPARSEST = 128


class Bitmap(NamedTuple):
    """uint64 words with a bit for each number, and the int64 count of bits before each word."""

    words: np.ndarray
    before: np.ndarray

    @property
    def size(self) -> int:
        return int(self.before[-1]) + int(self.words[-1]).bit_count()

    def members(self) -> np.ndarray:
        return _members(self.words, self.size)

    def places_of(self, members: np.ndarray) -> np.ndarray:
        return _places(self.words, self.before, members)

    def place_of(self, member: int) -> int:
        return int(self.places_of(np.array([member], np.int32))[0])


def bitmap_of(members: Iterable[np.ndarray], size: int) -> Bitmap:
    """The set of these int32 numbers, all below `size`."""
    words = np.zeros(size // 64 + 1, np.uint64)
    for some in members:
        _add(words, some)
    counts = np.bitwise_count(words)
    return Bitmap(words, np.cumsum(counts, dtype=np.int64) - counts)


def distinct(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct integers, sorted; and each label's int32 place among them."""
    low, high = (int(labels.min()), int(labels.max())) if len(labels) else (0, 0)
    if high - low >= min(_SPARSEST * len(labels), 2**31):
        names = np.sort(labels)
        names = names[np.diff(names, prepend=low - 1) != 0]
        return names, np.searchsorted(names, labels).astype(np.int32)
    offsets = np.require(labels - low if low else labels, np.int32, ["C", "W"])
    used = bitmap_of([offsets], high - low + 1)
    return used.members().astype(labels.dtype, copy=False) + low, used.places_of(offsets)


@kernel
def _members(words: np.ndarray, count: int) -> np.ndarray:
    members, found, one = np.empty(count, np.int32), 0, np.uint64(1)
    for word in range(len(words)):
        bits = words[word]
        while bits:
            members[found] = 64 * word + np.int64(count_bits(~bits & (bits - one)))
            bits &= bits - one
            found += 1
    return members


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
