"""Cutting rows into blocks, and dealing the blocks to the workers.

Blocks are cut by size alone, never by the cluster, so that sums over them always round alike.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from modmap.execution.runner import Runner
from modmap_tasks.arrays.block_sizes import BlockSizes

# In entries of the adjacency matrix.
_SMALLEST_BLOCK = 100_000
_USUAL_BLOCK = 500_000
_LARGEST_BLOCK = 2_000_000
# A row of an array without links counts as so many entries.
_ROW_ENTRIES = 4


def block_sizes() -> BlockSizes:
    return BlockSizes(_SMALLEST_BLOCK, _USUAL_BLOCK, _LARGEST_BLOCK)


def block_count(entries: float) -> int:
    return block_sizes().blocks_for(entries)


def even_bounds(length: int, count: int | None = None) -> np.ndarray:
    """The offsets of at most `count` runs of about equal length. Only a length of 0 gives an empty one."""
    count = count or block_count(_ROW_ENTRIES * length)
    return np.unique(np.arange(count + 1) * length // count) if length else np.zeros(2, np.int64)


def block_bounds(work: np.ndarray, count: int | None = None) -> np.ndarray:
    """Offsets that cut the rows into runs of about equal `work`, none of them empty."""
    total = np.cumsum(work + 1)
    count = count or block_count(total[-1])
    cuts = np.searchsorted(total, total[-1] * np.arange(1, count) / count)
    return np.unique(np.concatenate([[0], cuts, [len(work)]]))


def in_runs(items: Sequence[Any], count: int) -> list[list[Any]]:
    """At most `count` runs of about equal length, none of them empty.

    >>> in_runs("abc", 2)
    [['a'], ['b', 'c']]
    """
    return [
        list(items[start:stop]) for start, stop in pairwise(even_bounds(len(items), count)) if start < stop
    ]


def deal(blocks: int, threads: Sequence[int]) -> np.ndarray:
    """The first block of each worker that gets any. Each gets consecutive ones, by its share of the threads.

    >>> deal(8, [1, 2, 1]).tolist(), deal(2, [1, 1, 1]).tolist()
    ([0, 2, 6, 8], [0, 1, 2])
    """
    return np.unique(np.round(np.cumsum([0, *threads]) * blocks / sum(threads)).astype(np.int64))


def hands(runner: Runner, blocks: int) -> list[tuple[int, range]]:
    """The worker and the blocks of each task of a step. A scheduler is spared one task for each block."""
    threads = runner.worker_threads()
    if len(threads) == 1:
        return [(0, range(block, block + 1)) for block in range(blocks)]
    return [
        (worker, range(some[0], some[-1] + 1))
        for worker, span in enumerate(pairwise(deal(blocks, threads).tolist()))
        for some in in_runs(range(*span), threads[worker])
    ]
