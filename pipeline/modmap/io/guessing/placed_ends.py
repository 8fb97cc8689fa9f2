"""The two ends of links, in a table whose columns have only places: are they really the first two?"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from modmap.io.guessing.choice import DoubtError, Flaw, choose
from modmap.io.guessing.column import HANDFUL, Column
from modmap.io.guessing.column_names import looks_like_times
from modmap.io.guessing.ends import Ends
from modmap.io.guessing.sample import Sample

_LOOKED_AT = 5
# In fewer rows, any likeness of two columns may be chance.
_ENOUGH_ROWS = 8
_MANY_IDS = 100
# Unrelated columns avoid this many loops less than once in a hundred tables.
_TELLING_LOOPS = 5
# No more of a network's rows link a node to itself.
_MOST_LOOPS = 0.1

Both = tuple[Column, Column]


def placed_ends(sample: Sample, names: Sequence[str], place: str) -> Ends:
    """Other ends than the first two where the rows prove them, and a stop where they only cast doubt."""
    columns = sample.columns(names[:_LOOKED_AT])
    first, second = columns[:2]
    if len(columns) > 2 and _is_triples(*columns[:3]):
        return Ends(first.name, columns[2].name, [f"column {second.name} holds kinds of link"])
    flaw, likelier = _flaw_of_first_two(columns)

    def doubt(cause: str) -> str:
        return (
            f"{place}: its first two columns may not be the ends of links, since {cause}; name the ends, "
            f"as in --source {likelier[0].name} --target {likelier[1].name}"
        )

    candidates = [(first, second), likelier] if _is_proven(likelier, columns) else [(first, second)]
    if flaw and candidates[1:] and (weights := _numbers_after(likelier, columns)):
        raise DoubtError(f"{doubt(flaw.words)}, with --weight {weights} or --weight none")
    ends, passed_over, _ = choose(candidates, lambda both: flaw if both == (first, second) else None, doubt)
    # The first rows of a sorted list show too few of the ids that both ends have.
    is_suspect = first.is_counter and len(columns) > 2 and len(set(columns[2].integers)) > 4 * HANDFUL
    return Ends(ends[0].name, ends[1].name, passed_over, is_suspect)


def _is_triples(first: Column, middle: Column, last: Column) -> bool:
    """As in `tea goes_with milk`."""
    return (
        middle.is_text
        and not first.distinct & middle.distinct
        and bool(first.distinct & last.distinct)
        and first.is_text == last.is_text
        and len(middle.distinct) <= max(len(middle.filled) / 2, 1)
    )


def _flaw_of_first_two(columns: Sequence[Column]) -> tuple[Flaw | None, Both]:
    """What speaks against them, and the two columns that are likelier then."""
    first, second = columns[:2]
    are_apart = not first.distinct & second.distinct
    if len(columns) > 2:
        following = second, columns[2]
        if are_apart and first.is_clock and not looks_like_times(second.filled):
            return Flaw("the first holds times", fatal=True), following
        if are_apart and second.is_dates and not first.is_dates:
            return Flaw("the second holds times", fatal=True), (first, columns[2])
        if what := _orders_rows(first, *following):
            return Flaw(
                f"the first {what}, and columns {second.name} and {columns[2].name} hold the same ids",
                fatal=True,
            ), following
        for one, other in combinations(columns, 2):
            shares_names = len(one.distinct & other.distinct) > 1 and one.overlap(other) > 0.1
            is_text = one.is_text and other.is_text and not one.is_dates
            if are_apart and is_text and shares_names:
                cause = f"they share no name, and columns {one.name} and {other.name} do"
                return Flaw(cause, fatal=True), (one, other)
    for end in (first, second):
        is_uneven = len(end.filled) > 3 and len(set(map(len, end.distinct))) > 1
        if are_apart and end.is_measurements and is_uneven:
            cause = f"column {end.name} holds fractions, as a table of measurements does"
            return Flaw(cause, fatal=True), (first, second)
    return None, (first, second)


def _orders_rows(first: Column, one: Column, other: Column) -> str | None:
    """What the first column does, if the next two are the ends.

    The sources of a sorted list, a star or a tree ascend as well, so the evidence must come from those two.
    """
    if not (one.integers and other.integers) or other.gaps or other.is_counter:
        return None
    if one.loops(other) > _MOST_LOOPS * len(one.cells):
        return None
    is_apart = not first.distinct & (one.distinct | other.distinct)
    runs = first.is_ascending and len(first.distinct) > 3
    # Seconds from the start, in steps such as 20. Ids are given out in tens too.
    step = math.gcd(*first.integers)
    ticks = runs and step >= 5 and (first.integers[0] <= 10 * step or step % 20 == 0 or step % 15 == 0)
    is_unlike_weights = not _may_be_weights(other) and not one.is_unique and len(one.filled) > HANDFUL
    loops, shared = one.avoided_loops(other), len(one.distinct & other.distinct)
    share_ids = shared > 1 and one.overlap(other) >= max(0.25, 1.5 * first.overlap(one))
    is_telling = (
        loops >= _TELLING_LOOPS
        or (shared > _MANY_IDS and not one.is_unique and (first.is_counter or is_apart))
        or (shared > 4 * HANDFUL and one.overlap(other) >= 0.8 and (first.is_counter or (is_apart and runs)))
        or (is_apart and ((ticks and loops >= 1) or (runs and is_unlike_weights)))
    )
    is_vast = (first.is_counter or ticks) and _spread_alike(one, other) and not _spread_alike(first, one)
    if not ((share_ids and is_telling) or is_vast):
        return None
    if first.is_counter:
        return "counts the rows"
    if runs:
        return "runs as a clock does"
    return "is nearly constant" if is_apart and len(first.distinct) <= HANDFUL and loops else None


def _may_be_weights(column: Column) -> bool:
    """Counts and ratings start small."""
    return bool(column.integers) and min(column.integers) <= 20


def _spread_alike(one: Column, other: Column) -> bool:
    """Whether many numbers cover one range in the same way. A sample has few of a large network's ids."""
    if min(len(one.distinct), len(other.distinct)) <= _MANY_IDS or not (one.integers and other.integers):
        return False
    own, its = (np.percentile(column.integers, [1, 25, 50, 75, 99]) for column in (one, other))
    return bool(own[-1] - own[0] > 10 * _MANY_IDS and (abs(own - its) < 0.12 * (own[-1] - own[0])).all())


def _is_proven(ends: Both, columns: Sequence[Column]) -> bool:
    """Whether these two plainly hold the same ids, and the one that they replace only orders the rows."""
    spare = next((column for column in columns[:2] if column not in ends), None)
    if spare is None or len(spare.cells) < _ENOUGH_ROWS or ends[1] is not columns[2]:
        return False
    is_apart = not spare.distinct & (ends[0].distinct | ends[1].distinct)
    is_order = spare.is_clock or spare.is_counter or (spare.is_ascending and len(spare.distinct) > HANDFUL)
    loops = ends[0].avoided_loops(ends[1])
    is_clear = is_apart and (spare.is_clock or not _may_be_weights(ends[1]))
    return is_order and ends[0].overlap(ends[1]) >= 0.5 and loops >= (1 if is_clear else 2 * _TELLING_LOOPS)


def _numbers_after(ends: Both, columns: Sequence[Column]) -> str | None:
    following = columns[columns.index(ends[1]) + 1 :][:1]
    return next((column.name for column in following if column.is_numbers and not column.is_clock), None)
