"""Graph distances from some landmarks in each component to each group of its nodes."""

import numpy as np

from modmap.graph.arrays import means_by, offsets_of, stable_order
from modmap.graph.network import LinkList, Network
from modmap.settings import tuning
from modmap_tasks.graph import bfs
from modmap_tasks.init.stress import Landmarks


def measure(
    network: Network,
    groups: np.ndarray,
    links: LinkList | None,
    components: np.ndarray,
    rng: np.random.Generator,
) -> Landmarks:
    """Choose landmarks, and find the distances to them, in radii of a map that kept them.

    `components` are those of the groups, sorted; tiny ones at the end get no rows. A component that hops
    do not serve is measured along `links`, which join the groups, or else gets distances of 0.
    """
    mass = np.bincount(groups)
    counts = np.bincount(components)
    measured = int(np.flatnonzero(counts >= tuning.FEWEST_GROUPS).max(initial=-1)) + 1
    rows = int(counts[:measured].sum())
    if not rows:
        return Landmarks(np.empty((0, bfs.SEARCHES), np.int32), np.empty((0, bfs.SEARCHES), np.float32))
    mass, components = mass[:rows], components[:rows]
    sizes = np.bincount(components, mass)
    # Evenly spaced among the nodes of all groups, which covers a component better than chance does.
    shares = (rng.permutation(bfs.SEARCHES) + rng.random((measured, 1))) / bfs.SEARCHES
    origins = stable_order(groups)[offsets_of(sizes)[:-1, None] + (shares * sizes[:, None]).astype(np.int64)]
    nodes = groups[origins].astype(np.int32)

    lengths, found = mean_hops(network, origins, groups, components)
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
    network: Network, origins: np.ndarray, groups: np.ndarray, components: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each group's mean hops from the `origins` of its component; and each component's share found.

    What the searches leave out counts as one hop beyond their last.
    """
    mass = np.bincount(groups)[: len(components)]
    pairs = np.bincount(components, mass) * bfs.SEARCHES
    # Nodes of components without origins count as reached from the start.
    before = np.repeat(np.where(groups < len(components), np.uint64(0), bfs.ALL), 2).reshape(-1, 2)
    after, searches = before.copy(), np.arange(bfs.SEARCHES, dtype=np.uint64)
    np.bitwise_or.at(after, (origins, searches // 64), np.uint64(1) << searches % 64)
    hops, counts = np.zeros((len(mass), bfs.SEARCHES), np.float32), np.zeros(len(mass), np.uint64)
    most = int(np.clip(tuning.HOP_BUDGET // network.link_count, *tuning.MOST_HOPS))
    for hop in range(most + 1):
        bfs.record(before, after, hop, groups, hops, counts)
        found = np.bincount(components, counts.astype(float)) / pairs
        hopeless = found < (tuning.HOPELESS if 4 * hop >= most else 0)
        if hop == most or ((found >= tuning.FOUND_ALL) | hopeless).all():
            break
        before, after = (
            after,
            np.concatenate(network.map_near(bfs.expand, after)),
        )
    bfs.record(after, np.full_like(after, bfs.ALL), hop + 1, groups, hops, counts)
    hops /= mass.astype(np.float32)[:, None]
    return hops, found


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
