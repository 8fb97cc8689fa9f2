"""The shuffle that builds a network's CSR blocks.

A writer sorts its entries by the block that they belong to, and leaves them as one file. A block is then read
with one request to each writer's file, since the driver knows where its entries are.
"""

import os
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from modmap_tasks.execution.location import Location
from modmap_tasks.execution.store import ParquetStore, Store
from modmap_tasks.graph import sparse
from modmap_tasks.graph.csr import CsrBlock

# A writer starts another file once it holds so many bytes.
_FILE_BYTES = 1 << 28

# int32 sources and targets, and their float64 weights. Without weights, each entry counts as 1.
Entries = tuple[np.ndarray, np.ndarray, np.ndarray | None]


class InMemory(NamedTuple):
    """int64 keys sorted by block, their weights or none, and the blocks' offsets."""

    keys: np.ndarray
    weights: np.ndarray
    cuts: np.ndarray

    def of_block(self, block: int) -> "InMemory":
        return self._replace(cuts=self.cuts[block : block + 2])

    def load(self) -> tuple[np.ndarray, np.ndarray]:
        rows = slice(self.cuts[0], self.cuts[-1])
        return self.keys[rows], self.weights[rows]


class InFile(NamedTuple):
    """The same in a file, in which each block's keys are followed by its weights."""

    name: str
    file: Location
    is_weighted: bool
    cuts: np.ndarray

    def of_block(self, block: int) -> "InFile":
        return self._replace(cuts=self.cuts[block : block + 2].copy())

    def load(self) -> tuple[np.ndarray, np.ndarray]:
        start, stop = (8 * (1 + self.is_weighted) * self.cuts).tolist()
        words = np.frombuffer(self.file.read_range(start, stop) if start < stop else b"", np.int64)
        count = int(self.cuts[1] - self.cuts[0])
        return words[:count], words[count:].view(np.float64)


Written = InMemory | InFile


class Shuffle(NamedTuple):
    """Block `b` has the rows `bounds[b]:bounds[b + 1]`."""

    store: Store
    name: str
    bounds: np.ndarray

    def write(self, batches: Iterable[Entries]) -> list[Written]:
        files: list[Written] = []
        held: list[InMemory] = []
        for sources, targets, weights in batches:
            weights = np.empty(0) if weights is None else weights
            held.append(InMemory(*sparse.partition_entries(sources, targets, weights, self.bounds)))
            held_bytes = sum(some.keys.nbytes + some.weights.nbytes for some in held)
            if isinstance(self.store, ParquetStore) and held_bytes > _FILE_BYTES:
                files.append(self._as_file(self.store, held))
                held = []
        if isinstance(self.store, ParquetStore) and held:
            return [*files, self._as_file(self.store, held)]
        return [*files, *held]

    def write_both_ways(self, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> list[Written]:
        ends = np.concatenate([sources, targets]), np.concatenate([targets, sources])
        return self.write([(*ends, np.tile(weights, 2))])

    def _as_file(self, store: ParquetStore, held: Sequence[InMemory]) -> InFile:
        # A task may run twice, and each run has files of its own.
        name, is_weighted = f"{self.name}-{os.urandom(6).hex()}", any(len(some.weights) for some in held)
        file = store.folder / f"{name}.entries"
        with file.create() as stream:
            for block in range(len(self.bounds) - 1):
                pieces = [some.of_block(block).load() for some in held]
                for keys, _ in pieces:
                    stream.write(keys.data)
                for keys, weights in pieces if is_weighted else ():
                    stream.write((weights if len(weights) else np.ones(len(keys))).data)
        return InFile(name, file, is_weighted, np.sum([some.cuts for some in held], axis=0))


def read_block(first: int, stop: int, size: int, written: Sequence[Written]) -> CsrBlock:
    """The rows `first:stop` of `size`, from each writer's entries of that block. Repeats are summed."""
    pieces = [some.load() for some in written]
    keys = np.concatenate([np.empty(0, np.int64)] + [some for some, _ in pieces])
    weights = np.empty(0)
    if any(len(values) for _, values in pieces):
        weights = np.concatenate([values if len(values) else np.ones(len(some)) for some, values in pieces])
        del pieces
        order = _sorting_order(keys, first, stop, size)
        keys, weights = keys[order], weights[order]
        # Three or more terms round differently in another order, so they are summed by size.
        crowded = keys[2:] == keys[:-2]
        if crowded.any():
            affected = np.flatnonzero(np.convolve(crowded, np.ones(3, bool)))
            weights[affected] = weights[affected[np.lexsort((weights[affected], keys[affected]))]]
    else:
        keys.sort()
    return CsrBlock(first, *sparse.compress(keys, weights, first, stop))


def _sorting_order(keys: np.ndarray, first: int, stop: int, size: int) -> np.ndarray:
    """An argsort of keys. Where a key and its position fit in 64 bits, a plain sort is far faster."""
    position_bits = len(keys).bit_length()
    if ((stop - first) * size).bit_length() + position_bits > 64:
        return np.argsort(keys)
    packed = (((keys >> 32) - first) * size + (keys & 0xFFFFFFFF)).view(np.uint64)
    packed <<= position_bits
    packed |= np.arange(len(keys), dtype=np.uint64)
    packed.sort()
    packed &= (1 << position_bits) - 1
    return packed.view(np.int64)
