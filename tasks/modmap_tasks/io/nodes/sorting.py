"""A range sort of ids: each thread of a team gets one range of them, from all the lots that there are."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmap_tasks.arrays.pieces import Piece, put
from modmap_tasks.arrays.rows import Reader, Rows
from modmap_tasks.arrays.values import joined, taken
from modmap_tasks.execution.columns import to_arrow, to_numpy
from modmap_tasks.execution.store import Store
from modmap_tasks.execution.team import Team
from modmap_tasks.io.nodes import ids as node_ids

# A worker that needs some of the sorted ids reads whole files.
_FILE_ROWS = 1 << 18

Load = Callable[[], pa.Array]


class Ranges(NamedTuple):
    """`cuts` are the last ids of all ranges but the last. Each member gets `each` of them."""

    cuts: pa.Array
    each: int


def ids_between(recipe: Rows, start: int, stop: int) -> pa.Array:
    return Reader().rows(recipe, start, stop).drop_null()


def in_rounds(team: Team, count: int, at_once: int) -> Iterator[range]:
    """This member's share of so many lots, a few at a time. All members get equally many rounds."""
    start, stop = (count * rank // team.size for rank in (team.rank, team.rank + 1))
    for first in range(start, start - (-count // team.size), at_once):
        yield range(first, min(first + at_once, stop))


def by_range(ids: pa.Array, cuts: pa.Array) -> tuple[np.ndarray, list[pa.Array]]:
    """An order of the ids by their ranges, and the ids of each range."""
    ranges = node_ids.search(ids, cuts).astype(np.uint16) if len(cuts) else np.zeros(len(ids), np.uint16)
    order = np.argsort(ranges, kind="stable")
    starts = np.searchsorted(ranges[order], np.arange(len(cuts) + 2, dtype=np.uint16))
    return order, [taken(ids, order[start:stop]) for start, stop in pairwise(starts)]


def sort(team: Team, store: Store, lots: Sequence[Load], ranges: Ranges) -> list[Piece]:
    """Leave this member's part of the sorted, distinct ids in the store."""
    cuts, each = ranges
    nothing = pa.nulls(0, cuts.type)
    heaps = [node_ids.Heap(nothing) for _ in range(each)]

    def split(lot: int) -> list[pa.Array]:
        ids = node_ids.cast_ids(lots[lot](), cuts.type)
        if not len(cuts):
            parts = [ids]
        elif pa.types.is_integer(ids.type):
            # Integers sort faster than they are dealt, and most lots are sorted already.
            values = to_numpy(ids)
            if (values[1:] < values[:-1]).any():
                values.sort()
            parts = list(map(to_arrow, np.split(values, np.searchsorted(values, to_numpy(cuts), "right"))))
        else:
            parts = by_range(ids, cuts)[1]
        return parts + [nothing] * (each * team.size - len(parts))

    for some in in_rounds(team, len(lots), each):
        parts = team.map(split, some)
        received = team.exchange(
            [[lot[rank * each : (rank + 1) * each] for lot in parts] for rank in range(team.size)]
        )
        arrived = [[lot[own] for message in received for lot in message] for own in range(each)]
        team.map(node_ids.Heap.add, heaps, arrived)
    ids = joined(team.map(node_ids.Heap.drain, heaps))
    first = sum(team.exchange([len(ids)] * team.size)[: team.rank])
    return put(store, first, ids, range(first, first + len(ids), _FILE_ROWS))
