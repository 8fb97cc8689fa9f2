"""Which column of a node table holds the ids that the links use."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.io.guessing.choice import DoubtError, Flaw, choose
from modmap.io.guessing.column import Column
from modmap.io.guessing.column_names import is_id_name, key_of, kind_of, quoted_names
from modmap.io.nodes.sorted_ids import SortedIds, id_at
from modmap_tasks.arrays.values import taken
from modmap_tasks.execution.columns import text_column
from modmap_tasks.io.nodes import ids as node_ids
from modmap_tasks.io.nodes import spellings
from modmap_tasks.io.nodes.id_checks import NULL_MARK
from modmap_tasks.io.nodes.id_types import is_uuid
from modmap_tasks.io.nodes.spellings import Spelling
from modmap_tasks.io.nodes.table_rows import GAP_WORDS, gap_counts, rows_with_id

_SAMPLE = 100_000


class TableSample(NamedTuple):
    """The first rows of a node table, and those that are `stride` apart in each of its batches."""

    head: pa.Table
    spread: Sequence[pa.Table]
    stride: int


def stride_for(rows: int) -> int:
    return rows // _SAMPLE + 1


class Known(NamedTuple):
    """The network's ids, and the `words` among them that could be taken for gaps."""

    ids: SortedIds
    words: frozenset[str]

    @classmethod
    def of(cls, ids: SortedIds) -> "Known":
        if ids.type != pa.large_string():
            return cls(ids, frozenset())
        linked = ids.has(text_column(GAP_WORDS).cast(ids.type))
        return cls(ids, frozenset(GAP_WORDS[index] for index in np.flatnonzero(linked)))

    def gaps(self, counts: Counter[str | None], *, from_text: bool = True) -> list[str]:
        """A word such as NA is a gap where it cannot be a node: among numbers, or more than once."""
        most = 0 if pa.types.is_integer(self.ids.type) else 1
        return [
            word
            for word in GAP_WORDS
            if (from_text and word in ("", NULL_MARK)) or (word not in self.words and counts[word] > most)
        ]


class Match(NamedTuple):
    """`found` of the column's ids are nodes, where `possible` could be. It `repeats` an id, or not."""

    column: str
    spelling: Spelling | None
    found: int
    possible: float = 0
    is_number: bool = False
    repeats: bool = False

    @property
    def is_poor(self) -> bool:
        return 3 * self.found <= self.possible


def best_match(
    sample: TableSample,
    names: Sequence[str],
    known: Known,
    sides: tuple[str, str] | None,
    place: str,
    *,
    stops_in_doubt: bool,
) -> Match:
    """The first of the `names` that matches nearly as many ids as any other.

    They start with the likeliest, which is taken where none is sure, unless `stops_in_doubt`.
    """

    @cache
    def counts_rows(name: str) -> bool:
        return Column.of(name, sample.head[name]).is_counter

    matches: list[Match] = []
    for name in names:
        is_found = matches and matches[0].found >= 0.9 * matches[0].possible
        if not is_found or (is_id_name(name) and counts_rows(matches[0].column)):
            matches += _matches(sample.spread, name, known, sides, len(known.ids) / sample.stride)
    likeliest = next((match for match in matches if match.column == names[0]), Match(names[0], None, 0))
    # One that repeats itself is no column of ids, unless it is named so.
    usable = [match for match in matches if match.found and (match.column == names[0] or not match.repeats)]
    most = max((match.found for match in usable), default=0)

    def flaw_of(match: Match) -> Flaw | None:
        if match.column != names[0] and match.is_number and not is_id_name(match.column):
            cause = f"column {names[0]!r} does not match the network's ids, and {match.column!r} may do so"
            return Flaw(f"{cause} by chance", fatal=True)
        for other in matches:
            if other.repeats and not other.is_number and other.found > 2 * match.found:
                return Flaw(f"column {other.column!r} matches best, but lists a node twice", fatal=True)
        if match.is_poor and match.column != names[0]:
            return Flaw(f"column {match.column!r} hardly matches the network's ids", fatal=True)
        better = [other for other in usable if _beats_counter(other, match) and not counts_rows(other.column)]
        return (
            Flaw(f"column {match.column!r} counts the rows") if better and counts_rows(match.column) else None
        )

    if not most and not (stops_in_doubt and matches):
        return likeliest
    if not most:
        example, twice = (
            id_at(known.ids.rows, 0),
            next((m.column for m in matches if m.found and not m.is_number), None),
        )
        raise DoubtError(
            f"{place}: column {twice!r} matches the network's ids, but lists a node twice; a node table has "
            "one row for each node, in the column that --node-id names"
            if twice
            else f"{place}: none of the ids in its columns {quoted_names(names)} matches a node of the "
            f"network, such as {example!r}; with --node-id COLUMN, a table of other nodes is taken as it is"
        )
    candidates = [match for match in usable if match.found >= 0.8 * most]
    try:
        chosen, _, _ = choose(
            candidates, flaw_of, lambda cause: f"{place}: {cause}; name the right one with --node-id"
        )
    except DoubtError:
        if stops_in_doubt:
            raise
        return likeliest
    if sides and sum(match.column == chosen.column and match.found > most / 5 for match in matches) > 1:
        raise DoubtError(
            f"{place}: the ids in column {chosen.column!r} match both kinds of node; call the column "
            f"{sides[0]!r} or {sides[1]!r}, or add a column 'side' with those values"
        )
    return chosen


def _beats_counter(other: Match, counter: Match) -> bool:
    """Row numbers match any small integers. Only a column that is named as the nodes' ids wins a tie."""
    is_named = key_of(counter.column) in ("id", "node", "nodeid", "vertex") or counter.column.isdigit()
    return is_id_name(other.column) and other.found >= counter.found + is_named


def _matches(
    sample: Sequence[pa.Table], name: str, known: Known, sides: tuple[str, str] | None, nodes: float
) -> Iterator[Match]:
    """The column in each of its spellings."""
    with suppress(TypeError, KeyError, pa.ArrowException):
        rows = [
            taken(piece, rows_with_id(piece[name], known.gaps(gap_counts(piece[name])))) for piece in sample
        ]
        plain = [node_ids.plain_ids(piece[name]) for piece in rows]
        possible = min(nodes, sum(map(len, sample)))
        for spelling in _spellings(name, rows[0], plain[0], sides):
            spelt = plain if spelling is None else list(map(spelling, plain, rows))
            ids = node_ids.encode(*spelt)[0]
            numbers = node_ids.integers_if_exact(ids) if ids.type == pa.large_string() else ids
            found = int(np.count_nonzero(known.ids.has(numbers)))
            is_number = pa.types.is_integer(numbers.type)
            yield Match(name, spelling, found, possible, is_number, len(ids) < sum(map(len, spelt)))


def _spellings(
    name: str, rows: pa.Table, ids: pa.Array, sides: tuple[str, str] | None
) -> Iterator[Spelling | None]:
    yield None
    if sides and "side" in rows.column_names:
        yield spellings.with_own_side
    elif sides:
        for side in [kind_of(name)] if kind_of(name) in sides else sides:
            yield partial(spellings.with_side, side)
    elif ids.type == pa.large_string() and len(ids):
        if (
            is_uuid(rows[name].type)
            or pc.all(pc.match_substring_regex(ids, r"^\w{8}(-\w{4}){3}-\w{12}$")).as_py()
        ):
            yield spellings.in_lower_case
            yield spellings.in_upper_case
        elif pc.all(pc.match_substring_regex(ids, r"^-?\d+\.0+$")).as_py():
            yield spellings.without_decimals
