"""`district` and `region`: of the nodes closest to an origin in the network, the share nearest on the map."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from modmap_tasks.arrays import routes
from modmap_tasks.arrays.steps import Own
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.metrics import walks
from modmap_tasks.metrics.selection import NO_KEY, keys_of, kth_smallest, lowest, nodes_of
from modmap_tasks.simd.jit import kernel
from modmap_tasks.simd.lanes import WIDTH


class Closest(NamedTuple):
    """The nodes that are closest to some origins in the network, at both scales."""

    origins: np.ndarray
    # (origins, 2): how many they are. A walk may reach fewer than a scale asks for.
    counts: np.ndarray
    # (nodes, batches of origins, 2) uint16, with a bit for each origin of a batch.
    marks: Any


def scale_sizes(size: int) -> tuple[int, int]:
    """The nodes of a district, and of a region."""
    return max(size // 500, 5), max(size // 50, 10)


def closest(team: Team, share: Share, origins: np.ndarray) -> Closest:
    numbers, sizes = share.numbers(), scale_sizes(int(share.workers[-1]))
    marks, counts = np.zeros((len(numbers), -(-len(origins) // WIDTH), 2), np.uint16), []

    def best(ranks: np.ndarray) -> np.ndarray:
        # With its bits inverted, the highest rank sorts first.
        keys = lowest(keys_of((~ranks.view(np.uint32)).view(np.float32), numbers), sizes[1])
        return np.asarray(keys[ranks[nodes_of(keys) - share.first] > 0])

    for some in walks.in_turns(team, share, len(origins)):
        lists = team.map(best, walks.page_ranks(team, share, origins[some]))
        reached = np.sum(routes.from_all(team, [len(keys) for keys in lists]), axis=0)
        counts.append(np.minimum(reached[:, None], sizes))
        for index, scale, rows in _first_rows(team, share, lists, counts[-1]):
            batch, lane = divmod(some[index], WIDTH)
            marks[rows, batch, scale] |= 1 << lane
    return Closest(origins, np.concatenate(counts), Own(marks))


def shares(team: Team, share: Share, positions: np.ndarray, wanted: Closest) -> list[float]:
    """`district` and `region`. Positions are float64."""
    places = routes.fetch(team, share.workers, positions, wanted.origins)
    hits = np.zeros(wanted.counts.shape, np.int64)

    def nearest(index: int) -> np.ndarray:
        keys = _distance_keys(positions, share.first, places[index], wanted.origins[index])
        return lowest(keys, int(wanted.counts[index, 1]))

    for some in walks.in_turns(team, share, len(places)):
        for index, scale, rows in _first_rows(team, share, team.map(nearest, some), wanted.counts[some]):
            batch, lane = divmod(some[index], WIDTH)
            hits[some[index], scale] = np.count_nonzero(wanted.marks[rows, batch, scale] & (1 << lane))
    return list((np.sum(routes.from_all(team, hits), axis=0) / wanted.counts).mean(axis=0).tolist())


def _first_rows(
    team: Team, share: Share, lists: list[np.ndarray], counts: np.ndarray
) -> Iterator[tuple[int, int, np.ndarray]]:
    """For each list of keys and each scale, the own rows that are among the team's first `counts`."""
    for index, (keys, limits) in enumerate(zip(lists, kth_smallest(team, lists, counts), strict=True)):
        for scale, stop in enumerate(np.searchsorted(keys, limits, "right")):
            yield index, scale, nodes_of(keys[:stop]) - share.first


@kernel
def _distance_keys(positions: np.ndarray, first: int, place: np.ndarray, origin: int) -> np.ndarray:
    """As `keys_of` the distances from the origin's place, with none for the origin."""
    keys = np.empty(len(positions), np.uint64)
    for row in range(len(keys)):
        square = 0.0
        for axis in range(len(place)):
            square += (positions[row, axis] - place[axis]) ** 2
        bits = np.uint64(np.float32(np.sqrt(square)).view(np.uint32))
        keys[row] = NO_KEY if first + row == origin else bits << np.uint64(32) | np.uint64(first + row)
    return keys
