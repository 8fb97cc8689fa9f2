"""The tasks behind the operations of a node array. Their arguments are recipes, and they leave pieces."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from modmap_tasks.arrays import reducing, routes
from modmap_tasks.arrays.pieces import Piece, put
from modmap_tasks.arrays.rows import Reader, Rows
from modmap_tasks.arrays.values import Values, joined, replaced, taken, with_gaps
from modmap_tasks.execution.store import Store
from modmap_tasks.execution.team import Team


class Own(NamedTuple):
    """A result that stays with the workers, as rows of a new node array. By default they are its own rows."""

    values: Values
    first: int | None = None


class Left(NamedTuple):
    """What the driver gets in the place of an `Own`. `is_aligned` if it has a row for each node."""

    pieces: list[Piece]
    is_aligned: bool


class Deal(NamedTuple):
    """How an array's blocks are dealt to a team: the first row of each block, and of each member."""

    store: Store
    bounds: np.ndarray
    workers: np.ndarray

    def span(self, team: Team) -> tuple[int, int]:
        return int(self.workers[team.rank]), int(self.workers[team.rank + 1])

    def blocks(self, team: Team) -> list[tuple[int, int]]:
        """A member without rows has one empty block."""
        start, stop = self.span(team)
        return [(a, b) for a, b in pairwise(self.bounds.tolist()) if start <= a and b <= stop] or [
            (start, stop)
        ]

    def leave(self, team: Team, values: Values, first: int | None = None) -> Left:
        # A team of one has all rows, and its later tasks take one block each.
        cuts = self.bounds.tolist() if team.size == 1 and first is None else ()
        return Left(
            put(self.store, self.span(team)[0] if first is None else first, values, cuts), first is None
        )


def own_rows(team: Team, deal: Deal, arguments: Any) -> Any:
    """The `arguments` with this member's rows for each recipe, which its threads compute block by block."""

    def evaluate(recipe: Rows) -> Values:
        if recipe.is_plain:
            return reader().rows(recipe, *deal.span(team))
        return joined(team.map(lambda span: reader().rows(recipe, *span), deal.blocks(team)))

    reader = Reader.for_team(team)
    return replaced(arguments, Rows, evaluate)


def on_blocks(function: Callable[..., Any], bounds: Sequence[int], arguments: tuple[Any, ...]) -> list[Any]:
    reader = Reader()
    return [function(*reader.next_block().arguments(arguments, *span)) for span in pairwise(bounds)]


def store_blocks(store: Store, stem: str, bounds: Sequence[int], recipe: Rows) -> list[Piece]:
    reader = Reader()
    return put(
        store,
        bounds[0],
        joined([reader.next_block().rows(recipe, *span) for span in pairwise(bounds)]),
        stem=stem,
    )


def as_member(
    team: Team, function: Callable[..., Any], deal: Deal, arguments: tuple[Any, ...], *kept: Any
) -> Any:
    result = function(team, *kept, *own_rows(team, deal, arguments))
    return replaced(result, Own, lambda own: deal.leave(team, *own))


def alone(function: Callable[..., Any], store: Store, arguments: tuple[Any, ...]) -> Any:
    """The arguments are `Whole` recipes."""
    result = function(*Reader().arguments(arguments, 0, 0))
    return replaced(result, Own, lambda own: Left(put(store, 0, own.values), is_aligned=False))


def loaded(value: Any) -> Any:
    """`value` with the rows of its `Whole` recipes."""
    return Reader().arguments(value, 0, 0)


def sample(numbers: np.ndarray, values: Values, rows: np.ndarray) -> Values:
    """Those of the sorted `rows` that are in this block."""
    first = int(numbers[0]) if len(numbers) else 0
    return taken(values, rows[slice(*np.searchsorted(rows, [first, first + len(numbers)]))] - first)


def take(team: Team, deal: Deal, index: Rows, source: Deal, table: Rows, missing: Any) -> Left:
    """`source` deals the table, and `deal` the index."""
    own = own_rows(team, source, table)

    def found(start: int, stop: int) -> list[Piece]:
        wanted = Reader().rows(index, start, stop)
        if wanted.min(initial=0) >= 0:
            return put(deal.store, start, routes.fetch(team, source.workers, own, wanted))
        rows = routes.fetch(team, source.workers, own, wanted[wanted >= 0])
        return put(deal.store, start, with_gaps(rows, wanted >= 0, missing))

    if team.size > 1:
        return Left(found(*deal.span(team)), True)
    return Left(
        [piece for some in team.map(found, *zip(*deal.blocks(team), strict=True)) for piece in some], True
    )


def invert(team: Team, deal: Deal, places: Rows, target: Deal) -> Left:
    own, (start, stop) = own_rows(team, deal, places), target.span(team)
    rows = np.arange(*deal.span(team), dtype=np.int32)
    if own.min(initial=0) < 0:
        own, rows = own[own >= 0], rows[own >= 0]
    at, rows = routes.Route(team, target.workers, own).send(own, rows)
    inverse = np.full(stop - start, -1, np.int32)
    inverse[at - start if start else at] = rows
    return target.leave(team, inverse)


def reduce(team: Team, deal: Deal, labels: Rows, values: Rows | None, how: int, target: Deal) -> Left:
    def of_block(span: tuple[int, int]) -> reducing.Partial:
        own_labels, own_values = reader().arguments((labels, values), *span)
        return reducing.partial_of(own_labels, own_values, how)

    reader, (start, stop) = Reader.for_team(team), target.span(team)
    partials = team.map(of_block, deal.blocks(team))
    if team.size > 1:
        names, rows = map(np.concatenate, zip(*partials, strict=True))
        names, rows = routes.Route(team, target.workers, names).send(names, rows)
        partials = [reducing.Partial(names - start, rows)]
    return target.leave(team, reducing.merged(partials, stop - start, how))


def compact(team: Team, keys: np.ndarray) -> tuple[Own, Own]:
    places, names, first = routes.compact(team, keys)
    return Own(places), Own(names, first)


def ranks(team: Team, labels: np.ndarray) -> Own:
    return Own(routes.ranks(team, labels))
