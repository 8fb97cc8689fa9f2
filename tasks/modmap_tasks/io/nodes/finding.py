"""Looking ids up among sorted ones, of which each member of a team has a range."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.arrays.routes import Route, from_all
from modmap_tasks.arrays.rows import Reader, Rows
from modmap_tasks.arrays.steps import Deal, Left, own_rows
from modmap_tasks.arrays.values import joined, taken
from modmap_tasks.execution.columns import to_arrow, to_numpy
from modmap_tasks.execution.team import Team
from modmap_tasks.io.nodes import ids as node_ids
from modmap_tasks.io.nodes.flags import true_rows
from modmap_tasks.io.nodes.sorting import by_range

_INTEGER = r"^(0|-?[1-9][0-9]{0,19})$"
_ANY_INTEGER = pa.decimal128(20, 0)


class Directory:
    """All members must make it, and ask it, alike."""

    def __init__(self, team: Team, deal: Deal, ids: Rows) -> None:
        self._team, self._first = team, deal.span(team)[0]
        self._own = own_rows(team, deal, ids)
        lasts = from_all(team, taken(self._own, np.arange(max(len(self._own) - 1, 0), len(self._own))))
        self._holders = [rank for rank, last in enumerate(lasts) if len(last)] or [0]
        self._cuts = joined(lasts)[: len(self._holders) - 1]
        self.type = self._own.type

    def places(self, lots: Sequence[pa.Array], *, all_present: bool = False) -> list[np.ndarray]:
        """The int32 place of each id of these lots, or -1. They must have the directory's type."""
        team, here = self._team, self._searched if all_present else self._found
        if team.size == 1:
            return team.map(here, lots)
        orders = []
        questions: list[list[pa.Array]] = [[] for _ in range(team.size)]
        for order, parts in team.map(lambda lot: by_range(lot, self._cuts), lots):
            orders.append(order)
            for rank, part in zip(self._holders, parts, strict=True):
                questions[rank].append(part)
        answers = team.exchange(team.map(lambda asked: list(map(here, asked)), team.exchange(questions)))
        places = [np.empty(len(order), np.int32) for order in orders]
        for lot, order in enumerate(orders):
            places[lot][order] = np.concatenate([answers[rank][lot] for rank in self._holders])
        return places

    def _searched(self, wanted: pa.Array) -> np.ndarray:
        return node_ids.search(wanted, self._own) + np.int32(self._first)

    def _found(self, wanted: pa.Array) -> np.ndarray:
        found = np.full(len(wanted), -1, np.int32)
        if len(wanted) and len(self._own):
            places = np.minimum(node_ids.search(wanted, self._own), len(self._own) - 1)
            nearest = taken(self._own, places)
            if not pa.types.is_integer(self.type):
                nearest, wanted = nearest.view(pa.large_binary()), wanted.view(pa.large_binary())
            same = true_rows(pc.equal(nearest, wanted))
            found[same] = places[same] + self._first
        return found


def comparable(wanted: pa.Array, kind: pa.DataType) -> tuple[np.ndarray, pa.Array]:
    """Which ids could be among ids of this `kind`, and those in that type. 7 is "7", but not "07"."""
    if wanted.type == kind and not wanted.null_count:
        return np.ones(len(wanted), bool), wanted
    if not pa.types.is_integer(kind):
        # Bytes need not be text, and are only ever compared as bytes.
        return true_rows(wanted.is_valid()), node_ids.cast_ids(wanted.drop_null(), pa.large_binary()).view(
            kind
        )
    limits = np.iinfo(to_numpy(pa.nulls(0, kind)).dtype)
    if pa.types.is_integer(wanted.type):
        values = to_numpy(wanted)
        fits = true_rows(wanted.is_valid()) & (values >= limits.min) & (values <= limits.max)
        return fits, to_arrow(values[fits].astype(limits.dtype))
    fits = true_rows(pc.match_substring_regex(wanted, _INTEGER))
    numbers = taken(wanted, np.flatnonzero(fits)).cast(pa.large_string()).cast(_ANY_INTEGER)
    low, high = (
        to_arrow(np.array([limits.min, limits.max], limits.dtype)).cast(pa.string()).cast(_ANY_INTEGER)
    )
    inside = pc.and_(pc.greater_equal(numbers, low), pc.less_equal(numbers, high))
    fits[fits] = true_rows(inside)
    return fits, numbers.filter(inside).cast(kind)


def find(team: Team, deal: Deal, wanted: Rows, source: Deal, ids: Rows) -> Left:
    """`deal` deals the wanted ids, and `source` the sorted ones."""
    directory, reader = Directory(team, source, ids), Reader.for_team(team)
    lots = team.map(lambda span: comparable(reader().rows(wanted, *span), directory.type), deal.blocks(team))
    fits = np.concatenate([np.zeros(0, bool), *(some for some, _ in lots)])
    places = np.full(len(fits), -1, np.int32)
    places[fits] = np.concatenate([places[:0], *directory.places([lot for _, lot in lots])])
    return deal.leave(team, places)


def rows_naming(team: Team, deal: Deal, places: Rows, target: Deal) -> Left:
    """For each place of the `target`, the row that names it, or -1. Negative places name none."""
    own, (start, stop) = own_rows(team, deal, places), target.span(team)
    naming = np.flatnonzero(own >= 0)
    at, rows = Route(team, target.workers, own[naming]).send(own[naming], naming + deal.span(team)[0])
    found = np.full(stop - start, -1, np.int32)
    found[at - start] = rows
    return target.leave(team, found)
