"""Graph distances from some landmarks in each component to each group of its nodes."""

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.graph.network import LinkList, Network
from modmap.settings import tuning
from modmap_tasks.graph import bfs
from modmap_tasks.graph.arrays import means_by, offsets_of
from modmap_tasks.init.stress import Landmarks


def measure(
    network: Network,
    offsets: np.ndarray,
    links: LinkList | None,
    components: np.ndarray,
    rng: np.random.Generator,
) -> Landmarks:
    """Choose landmarks, and find the distances to them, in radii of a map that kept them.

    Groups are the ranges of nodes at these `offsets`. `components` are theirs, and tiny ones at the end get
    no rows. A component that hops do not serve is measured along `links`, or else gets distances of 0.
    """
    mass = np.diff(offsets)
    counts = np.bincount(components)
    measured = int(np.flatnonzero(counts >= tuning.FEWEST_GROUPS).max(initial=-1)) + 1
    rows = int(counts[:measured].sum())
    if not rows:
        return Landmarks(np.empty((0, bfs.SEARCHES), np.int32), np.empty((0, bfs.SEARCHES), np.float32))
    mass, components = mass[:rows], components[:rows]
    sizes = np.bincount(components, mass).astype(np.int64)
    # Evenly spaced among the nodes of all groups, which covers a component better than chance does.
    shares = (rng.permutation(bfs.SEARCHES) + rng.random((measured, 1))) / bfs.SEARCHES
    origins = offsets_of(sizes)[:-1, None] + (shares * sizes[:, None]).astype(np.int64)
    nodes = (np.searchsorted(offsets, origins, "right") - 1).astype(np.int32)

    lengths, found = mean_hops(network, origins, offsets[: rows + 1], offsets_of(sizes))
    typical = means_by(components, lengths.mean(axis=1, keepdims=True), mass)[:, 0]
    by_groups = (found < tuning.FOUND_ENOUGH) | (typical < tuning.FEWEST_MEAN_HOPS)
    lengths[by_groups[components]] = 0
    if links is not None and by_groups.any():
        _along_groups(lengths, links, nodes, mass, components, by_groups)
    lengths[nodes, np.arange(bfs.SEARCHES)] = 0
    # Two random nodes of a map with radius 1 are √2 apart, in the root mean square.
    squares = np.column_stack([np.einsum("nk,nk->n", lengths, lengths), np.count_nonzero(lengths, axis=1)])
    total, used = means_by(components, squares, mass).T
    lengths *= np.sqrt(2 * used / np.maximum(total, 1e-300)).astype(np.float32)[components, None]
    return Landmarks(nodes, lengths)


def mean_hops(
    network: Network, origins: np.ndarray, group_offsets: np.ndarray, component_offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each group's mean hops from the `origins` of its component; and each component's share found."""
    most = int(np.clip(tuning.HOP_BUDGET // network.link_count, *tuning.MOST_HOPS))
    starts, groups, components = (
        NodeArray.of(network.runner, table).entire() for table in (origins, group_offsets, component_offsets)
    )
    results = network.each_member(
        bfs.sum_hops, bfs.Searches(starts, groups, components, most, tuning.FOUND_ALL, tuning.HOPELESS)
    )
    # The last row takes the nodes that no search can reach.
    hops = np.zeros((len(group_offsets), bfs.SEARCHES), np.float32)
    for first, sums in (block for blocks, _ in results for block in blocks):
        hops[first : first + len(sums)] += sums
    hops[:-1] /= np.diff(group_offsets).astype(np.float32)[:, None]
    return hops[:-1], results[0][1]


def _along_groups(
    lengths: np.ndarray,
    links: LinkList,
    nodes: np.ndarray,
    mass: np.ndarray,
    components: np.ndarray,
    chosen: np.ndarray,
) -> None:
    """Put the `chosen` components' shortest paths through the network of groups in `lengths`.

    A link between groups is about one hop, and a little less when it stands for many links.
    """
    # Slow to import, and most networks do without.
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    size = len(mass)
    sources, targets, weights = (column[links.sources < size] for column in links)
    spans = (weights / np.sqrt(mass[sources].astype(float) * mass[targets])) ** -0.1
    half = csr_array((spans, (sources, targets)), (size, size))
    graph = (half + half.T).tocsr()
    firsts, rows = offsets_of(np.bincount(components))[:-1], np.flatnonzero(chosen[components])
    for index in range(tuning.LANDMARKS):
        # One search serves the landmarks of all components.
        found = dijkstra(graph, indices=nodes[chosen, index], min_only=True)
        # Thinning the links can cut a component in two.
        farthest = np.maximum.reduceat(np.where(np.isfinite(found), found, 0), firsts)
        lengths[rows, index] = np.minimum(found, 1.2 * farthest[components])[rows]
