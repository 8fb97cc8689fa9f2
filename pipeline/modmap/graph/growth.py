"""How flat a network is, from how fast the balls around some of its nodes grow.

In a plane, the nodes within r hops grow as r², and in a small world much faster. Balls are local, so one more
link changes few of them, and a mesh tied to a small world is still seen as a mesh.
"""

from typing import NamedTuple

import numpy as np

from modmap.graph.network import Network
from modmap.settings import tuning
from modmap_tasks.graph.arrays import offsets_of
from modmap_tasks.graph.balls import ball_volumes


class Balls(NamedTuple):
    """One entry for each ball: its centre and component, the exponent of its growth, and nodes over hops²."""

    centres: np.ndarray
    components: np.ndarray
    dimensions: np.ndarray
    densities: np.ndarray

    def flatness(self) -> np.ndarray:
        """From 0 in a small world to 1 in a mesh or on roads."""
        return np.asarray(np.interp(self.dimensions, tuning.FLAT_DIMENSIONS, (1, 0)))

    def flatness_by_component(self, count: int) -> np.ndarray:
        return beyond_chance(self.by_component(self.flatness(), count))

    def by_component(self, values: np.ndarray, count: int) -> np.ndarray:
        """The mean of the balls' `values` in each of `count` components; 0 in those without balls."""
        totals = np.bincount(self.components, values, count)
        return np.asarray(totals / np.maximum(np.bincount(self.components, minlength=count), 1))


def beyond_chance(flatness: np.ndarray) -> np.ndarray:
    """A mean flatness without the few balls that look flat in any sparse network, as on a chain."""
    return np.asarray(np.interp(flatness, (tuning.CHANCE_FLATNESS, 1), (0, 1)))


def grow_balls(network: Network, sizes: np.ndarray, seed: int) -> Balls:
    """The nodes are sorted by component, and the components have these `sizes`."""
    counts = np.clip(sizes // 4, 0, tuning.BALLS) * (sizes >= tuning.FEWEST_NODES_FOR_DIMENSION)
    # Small components get fewer, so that all balls together hold about as many nodes as the network.
    counts = np.minimum(counts, np.ceil(4 * tuning.BALLS * sizes / sizes.sum()).astype(int))
    owners = np.repeat(np.arange(len(sizes)), counts)
    if not len(owners):
        return Balls(owners, owners, np.empty(0), np.empty(0))
    ranks = np.arange(len(owners)) - offsets_of(counts)[owners] + np.random.default_rng([seed, 11]).random()
    centres = offsets_of(sizes)[owners] + (ranks / counts[owners] * sizes[owners]).astype(np.int64)
    wanted = np.minimum(sizes[owners] / 3, tuning.BALL_NODES)
    volumes = network.together(ball_volumes, centres, wanted, tuning.BALL_HOPS)
    largest = np.minimum(wanted, volumes[:, -1])
    inner, outer = (_radius_of(volumes, share * largest) for share in (1 / 4, 1))
    dimensions = np.minimum(np.log(4) / np.maximum(np.log(outer / inner), 1e-9), tuning.HIGHEST_DIMENSION)
    # A ball that is full after two hops or so has grown too fast to show its exponent.
    dimensions = np.maximum(dimensions, np.interp(outer, (2.3, 3.1), (tuning.FLAT_DIMENSIONS[1], 0)))
    return Balls(centres, owners, dimensions, largest / outer**2)


def _radius_of(volumes: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The hops at which each ball holds `wanted` nodes. A lone node counts as a ball of half a hop."""
    rows = np.arange(len(volumes))
    hop = np.maximum((volumes < wanted[:, None]).sum(axis=1), 1)
    low, high = volumes[rows, hop - 1], volumes[rows, hop]
    share = np.log(wanted / low) / np.log(high / low)
    return np.asarray((hop - 0.5) * ((hop + 0.5) / (hop - 0.5)) ** share)
