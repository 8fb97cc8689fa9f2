"""What the members of a team do together with their own rows. All members must call each function alike.

`workers` are the offsets of the rows that the members own. No result depends on them.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from modmap_tasks.arrays.bitmap import distinct
from modmap_tasks.arrays.values import Values, joined, taken
from modmap_tasks.execution.team import Team
from modmap_tasks.simd.jit import kernel

# Each member offers so many of its keys for each member, from which the owners' ranges are chosen.
_SPLITTERS = 4


def from_all(team: Team, value: Any) -> list[Any]:
    """Every member's `value`."""
    return team.exchange([value] * team.size)


class Route:
    """The way of some rows to the members that own their `keys`, and the way back."""

    def __init__(self, team: Team, workers: np.ndarray, keys: np.ndarray) -> None:
        self._team = team
        if team.size > 1:
            self._order, self._cuts = by_range(keys.astype(np.int64), workers.astype(np.int64))

    def send(self, *columns: Values) -> list[Values]:
        """The rows that this member owns, in the order of their senders and then of the senders' rows."""
        if self._team.size == 1:
            return list(columns)
        spans = [self._order[start:stop] for start, stop in pairwise(self._cuts)]
        received = self._team.exchange([[taken(column, rows) for column in columns] for rows in spans])
        self._received = np.cumsum([0, *(len(message[0]) for message in received)])
        return [joined(pieces) for pieces in zip(*received, strict=True)]

    def reply(self, answers: Values) -> Values:
        """Given an answer to each row received, the answers to this member's own rows."""
        if self._team.size == 1:
            return answers
        # A slice of an Arrow array would be sent with all the rest.
        replies = [
            answers[start:stop] if isinstance(answers, np.ndarray) else taken(answers, np.arange(start, stop))
            for start, stop in pairwise(self._received)
        ]
        places = np.empty_like(self._order)
        places[self._order] = np.arange(len(places), dtype=np.int32)
        return taken(joined(self._team.exchange(replies)), places)


def fetch(team: Team, workers: np.ndarray, own: Values, wanted: np.ndarray) -> Values:
    """The `wanted` rows of the array of which this member has its `own`."""
    if team.size == 1:
        return taken(own, wanted)
    # Many nodes can want one row, such as the root of their component.
    rows, places = distinct(wanted)
    route = Route(team, workers, rows)
    (asked,) = route.send(rows)
    return taken(route.reply(taken(own, asked - workers[team.rank])), places)


def compact(team: Team, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """Each integer key's place among the team's distinct keys; a range of those; and that range's start."""
    names, places = distinct(keys)
    if team.size == 1:
        return places, names, 0
    route = Route(team, _even_ranges(team, names), names)
    owned, found = distinct(route.send(names)[0])
    first = sum(from_all(team, len(owned))[: team.rank])
    return route.reply(found + np.int32(first))[places], owned, first


def ranks(team: Team, labels: np.ndarray) -> np.ndarray:
    """Each row's int32 place in a stable sort of all rows by their integer labels."""
    names, places = distinct(labels)
    counts = np.bincount(places, minlength=len(names))
    route = Route(team, _even_ranges(team, names), names)
    asked, sizes = route.send(names, counts)
    order, starts = np.argsort(asked, kind="stable"), np.empty(len(asked), np.int64)
    first = sum(from_all(team, int(sizes.sum()))[: team.rank])
    starts[order] = first + np.cumsum(sizes[order]) - sizes[order]
    return _counted_from(route.reply(starts), places)


def _even_ranges(team: Team, names: np.ndarray) -> np.ndarray:
    """Offsets that give each member about as many of the sorted `names` of all."""
    offered = names[:: len(names) // (_SPLITTERS * team.size) + 1]
    sample = np.sort(np.concatenate([np.zeros(1, names.dtype), *from_all(team, offered)]))
    return sample[np.arange(team.size + 1) * (len(sample) - 1) // team.size]


@kernel
def by_range(keys: np.ndarray, workers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A stable order of int64 keys by their ranges, and its offsets. The outer ranges are open."""
    count = len(workers) - 1
    owners, cuts = np.empty(len(keys), np.uint32), np.zeros(count + 2, np.int64)
    for row in range(len(keys)):
        owner, span = 0, count
        while span > 1:
            half = span >> 1
            owner += half * (workers[np.uint32(owner + half)] <= keys[row])
            span -= half
        owners[row] = owner
        cuts[owner + 2] += 1
    for owner in range(2, count + 2):
        cuts[owner] += cuts[owner - 1]
    order = np.empty(len(keys), np.int32)
    for row in range(len(keys)):
        order[cuts[owners[row] + 1]] = row
        cuts[owners[row] + 1] += 1
    return order, cuts[:-1]


@kernel
def _counted_from(starts: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Each row's label's entry of `starts`, which then counts on."""
    places = np.empty(len(labels), np.int32)
    for row in range(len(labels)):
        places[row] = starts[labels[row]]
        starts[labels[row]] += 1
    return places
