"""A block of rows of a network's adjacency matrix. Every link is held twice, once in the row of each end."""

from typing import NamedTuple

import numpy as np


class CsrBlock(NamedTuple):
    """The rows from node `first` on, in compressed sparse row form, each sorted by target."""

    first: int
    # (rows + 1,) int64, (entries,) int32 and (entries,) float64.
    offsets: np.ndarray
    targets: np.ndarray
    weights: np.ndarray

    @property
    def nodes(self) -> slice:
        return slice(self.first, self.first + len(self.offsets) - 1)

    def rows(self, start: int, stop: int) -> "CsrBlock":
        """The rows of the nodes `start:stop`, as far as it has them."""
        start, stop = max(start, self.first), min(stop, self.nodes.stop)
        offsets = self.offsets[start - self.first : stop - self.first + 1]
        entries = slice(offsets[0], offsets[-1])
        return CsrBlock(start, offsets - offsets[0], self.targets[entries], self.weights[entries])

    def sources(self) -> np.ndarray:
        return np.repeat(np.arange(self.nodes.start, self.nodes.stop, dtype=np.int32), np.diff(self.offsets))
