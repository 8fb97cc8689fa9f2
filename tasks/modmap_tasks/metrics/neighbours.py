"""`np1`: whether a node's neighbours are the points nearest to it."""

from functools import partial

import numpy as np
from scipy.spatial import KDTree

from modmap_tasks.arrays import routes
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.arrays import ranks_within
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.metrics.selection import NO_KEY, keys_of, nodes_of

# So many candidates are looked up at once, so that memory does not grow with the degrees.
_CANDIDATES = 1 << 18


def preservation(
    team: Team, share: Share, positions: np.ndarray, nodes: np.ndarray, degrees: np.ndarray
) -> float:
    """The mean Jaccard index of these nodes' neighbours and as many nearest points."""
    spans = [share.rows_of(block) for block in share.blocks]
    # One for each block, so that ties fall alike on any number of workers.
    trees = team.map(lambda span: KDTree(positions[span], balanced_tree=False), spans)
    firsts = [share.first + span.start for span in spans]
    places, shared = routes.fetch(team, share.workers, positions, nodes), np.zeros(len(nodes), np.int64)
    names = None if share.visible is None else share.visible.members()
    widths = 2 ** np.ceil(np.log2(degrees + 1)).astype(np.int64)
    for width in np.unique(widths).tolist():
        alike = np.flatnonzero(widths == width)
        for some in np.array_split(alike, min(len(alike) * width // _CANDIDATES + 1, len(alike))):
            found = team.map(partial(_nearest, nodes[some], places[some], width), trees, firsts)
            asked, keys = routes.Route(team, share.workers, nodes[some]).send(some, _best(found, width))
            if len(asked):
                order = np.argsort(asked, kind="stable")
                own = asked[order][:: team.size]
                nearest = nodes_of(_best([keys[order].reshape(len(own), -1)], width))
                nearest[np.arange(nearest.shape[1]) >= degrees[own, None]] = -1
                shared[own] = _count_linked(share, names, nodes[own], nearest)
    shared = np.sum(routes.from_all(team, shared), axis=0)
    return float(np.mean(shared / (2 * degrees - shared)))


def _nearest(nodes: np.ndarray, places: np.ndarray, width: int, tree: KDTree, first: int) -> np.ndarray:
    """For each node, the keys of up to `width` nearest points of one block, but for its own."""
    distances, rows = (found.reshape(len(nodes), -1) for found in tree.query(places, min(width, tree.n)))
    return np.where(rows + first == nodes[:, None], NO_KEY, keys_of(distances, rows + first))


def _best(found: list[np.ndarray], width: int) -> np.ndarray:
    keys = np.sort(np.hstack(found), axis=1)[:, :width]
    return np.pad(keys, ((0, 0), (0, width - keys.shape[1])), constant_values=NO_KEY)


def _count_linked(
    share: Share, names: np.ndarray | None, nodes: np.ndarray, others: np.ndarray
) -> np.ndarray:
    """For each of these own nodes, how many of its row of `others` it is linked with."""
    linked, visible = np.full(others.shape, -2, np.int32), nodes - share.first + share.own.start
    for block in share.blocks:
        inside = np.flatnonzero((visible >= block.first) & (visible < block.nodes.stop))
        starts, stops = (block.offsets[visible[inside] - block.first + end] for end in (0, 1))
        rows = np.repeat(inside, stops - starts)
        columns = ranks_within(rows)
        targets = block.targets[np.repeat(starts, stops - starts) + columns]
        linked[rows, columns] = targets if names is None else names[targets]
    both = np.sort(np.hstack([linked, others]), axis=1)
    return np.asarray(np.count_nonzero((both[:, 1:] == both[:, :-1]) & (both[:, 1:] >= 0), axis=1))
