"""The number of blocks for so much work. It never depends on the cluster."""

import math
from typing import NamedTuple


class BlockSizes(NamedTuple):
    """In entries of the adjacency matrix."""

    smallest: int
    usual: int
    largest: int

    def blocks_for(self, entries: float) -> int:
        """A few as soon as threads pay off, more as workers do, and then enough to bound their size."""
        if entries < 2 * self.smallest:
            return 1
        for_threads = min(entries // (2 * self.smallest), 4) * 2
        for_workers = min(entries // self.usual // 16 * 16, 64)
        return int(max(for_threads, for_workers, math.ceil(entries / self.largest)))
