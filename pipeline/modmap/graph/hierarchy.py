"""Nested groups of a network's nodes."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa


@dataclass(frozen=True)
class Hierarchy:
    """Modules are indexed so that parents come first, and larger ones first within a level.

    `finest` has each node's module. The rest have one entry for each module: its parent (-1 at
    the top), the id that users see, and the name that it had in the user's table.
    """

    finest: np.ndarray
    parents: np.ndarray
    ids: np.ndarray
    names: pa.Array | None = None

    def ancestry(self) -> np.ndarray:
        """For each module a row of modules from the top down to itself, padded with -1."""
        upward = [np.arange(len(self.parents), dtype=np.int32)]
        while (above := np.where(upward[-1] >= 0, self.parents[upward[-1]], -1)).max() >= 0:
            upward.append(above)
        chains = np.column_stack(upward)
        steps = np.count_nonzero(chains >= 0, axis=1)[:, None] - 1 - np.arange(chains.shape[1])
        return np.where(steps >= 0, np.take_along_axis(chains, np.maximum(steps, 0), axis=1), -1)

    def total(self, values: np.ndarray | None = None) -> np.ndarray:
        """The sum of a value of the nodes over each module; without values, its size."""
        own = np.bincount(self.finest, values, len(self.parents))
        ancestry = self.ancestry()
        modules = np.nonzero(ancestry >= 0)[0]
        return np.bincount(ancestry[ancestry >= 0], own[modules], len(own))
