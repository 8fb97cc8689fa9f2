"""The scales that people read a map at: is the network around a node drawn around it?

Closeness in the network is personalised PageRank over degree, which does not favour hubs.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from modmap.metrics.neighbours import nearest_points
from modmap_tasks.graph.arrays import inverse
from modmap_tasks.metrics import walks
from modmap_tasks.metrics.middle_scales import scale_sizes
from modmap_tasks.simd.jit import kernel
from modmap_tasks.simd.lanes import WIDTH

MOST_ORIGINS = 200


class MiddleScales(NamedTuple):
    district: float | None
    region: float | None


def middle_scales(
    offsets: np.ndarray, neighbours: np.ndarray, tree: KDTree, linked: np.ndarray
) -> MiddleScales:
    """Of the nodes closest to one in the network, the share among as many nearest points on the map.

    A district is 1/500 of all nodes, and a region 1/50. The first of `linked` are the sample.
    """
    if not len(linked):
        return MiddleScales(None, None)
    wanted = closest(offsets, neighbours, linked[:MOST_ORIGINS], tree.indices)
    return MiddleScales(*shares(tree, linked, wanted))


def closest(
    offsets: np.ndarray, neighbours: np.ndarray, origins: np.ndarray, order: np.ndarray
) -> list[np.ndarray]:
    """A region's worth of the closest nodes, best first, for as many of the `origins` as time allows.

    The walks are far faster in an `order` of the nodes that keeps neighbours together, and the same in any.
    """
    origins = origins[: walks.affordable_origins(len(neighbours) / 2)]
    found, places = [], inverse(order)
    ranks = page_ranks(*_reordered(offsets, neighbours, places), places[origins])
    for origin, in_order in zip(origins, ranks, strict=True):
        rank = in_order[places]
        rank[origin] = 0
        found.append(_highest(rank, scale_sizes(len(rank))[1]))
    return found


def shares(tree: KDTree, origins: np.ndarray, wanted: list[np.ndarray]) -> list[float]:
    """`district` and `region`, given the `closest` nodes of the first origins."""
    found = []
    for origin, nodes in zip(origins, wanted, strict=False):
        nearest = nearest_points(tree, origin[None], len(nodes))[0]
        found.append([np.isin(nodes[:count], nearest[:count]).mean() for count in scale_sizes(tree.n)])
    return list(np.mean(found, axis=0).tolist())


def page_ranks(offsets: np.ndarray, neighbours: np.ndarray, origins: np.ndarray) -> Iterator[np.ndarray]:
    """For each origin, every node's personalised PageRank over its degree, up to a common factor."""
    ranks, stepped = np.empty((2, len(offsets) - 1, WIDTH), np.float32)
    half = len(ranks) // 2
    with ThreadPoolExecutor(1) as helper:
        for start in range(0, len(origins), WIDTH):
            batch = origins[start : start + WIDTH]
            ranks[:] = 0
            for _ in range(walks.STEPS):
                ranks[batch, np.arange(len(batch))] += walks.RESTART
                other = helper.submit(walks.step, offsets[half:], neighbours, ranks, stepped[half:])
                walks.step(offsets[: half + 1], neighbours, ranks, stepped[:half])
                other.result()
                ranks, stepped = stepped, ranks
            yield from (ranks[:, lane].copy() for lane in range(len(batch)))


def _highest(rank: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` nodes with a rank above 0, best first. Ties go to the lower row."""
    least = np.partition(rank, -count)[-count] if count < len(rank) else 0
    nodes = np.flatnonzero((rank >= least) & (rank > 0))
    return nodes[np.argsort(-rank[nodes], kind="stable")[:count]]


@kernel
def _reordered(
    offsets: np.ndarray, neighbours: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The same CSR rows, with each node at its int32 place."""
    moved, renamed = np.zeros(len(offsets), np.int64), np.empty(offsets[-1], np.int32)
    for node in range(len(places)):
        moved[places[node] + 1] = offsets[node + 1] - offsets[node]
    moved = np.cumsum(moved)
    for node in range(len(places)):
        shift = moved[places[node]] - offsets[node]
        for link in range(offsets[node], offsets[node + 1]):
            renamed[link + shift] = places[neighbours[link]]
    return moved, renamed
