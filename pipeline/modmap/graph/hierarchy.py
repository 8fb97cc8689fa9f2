"""Nested groups of a network's nodes."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

# A region larger than this share of the map says little, so its submodules stand in for it,
_LARGEST_REGION = 1 / 3
# unless they are crumbs. Beyond half of the map, even crumbs say more.
_MOST_PARTS = 40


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

    def cuts(self) -> list[np.ndarray]:
        """For each level of detail, the module that stands for each finest one. The first has the regions."""
        ancestry, sizes = self.ancestry(), self.total()
        depths = np.count_nonzero(ancestry >= 0, axis=1)
        parts = np.bincount(self.parents + 1, minlength=len(sizes) + 1)[1:]
        share = sizes / len(self.finest)
        opened = (share > _LARGEST_REGION) & ((parts <= _MOST_PARTS) | (share > 0.5))
        level = np.cumprod(opened[ancestry] & (ancestry >= 0), axis=1).sum(axis=1)
        rows = np.arange(len(ancestry))
        return [
            ancestry[rows, np.minimum(level + step, depths - 1)]
            for step in range(max(int((depths - level).max()), 1))
        ]

    def regions(self) -> np.ndarray:
        """Each node's region."""
        return np.asarray(self.cuts()[0][self.finest])
