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

    def sources(self) -> np.ndarray:
        return np.repeat(np.arange(self.nodes.start, self.nodes.stop, dtype=np.int32), np.diff(self.offsets))
