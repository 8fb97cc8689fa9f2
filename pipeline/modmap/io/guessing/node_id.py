"""Which column of a node table holds the ids that the links use."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.io.formats.opened import SAMPLE_ROWS
from modmap.io.guessing.choice import DoubtError, Flaw, choose
from modmap.io.guessing.column import Column
from modmap.io.guessing.column_names import is_id_name, key_of, kind_of, quoted_names
from modmap_tasks.execution.columns import text_column, to_arrow
from modmap_tasks.io.formats.readers import Reader
from modmap_tasks.io.nodes import ids as node_ids
from modmap_tasks.io.nodes.id_checks import NULL_MARK, NULL_WORDS, prefixed
from modmap_tasks.io.nodes.id_types import is_uuid

# Turns a column's ids into those of the links. It also gets the rows that they are from.
Spelling = Callable[[pa.Array, pa.Table], pa.Array]
_SAMPLE = 100_000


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
    pieces: Sequence[tuple[Reader, pa.Table]],
    names: Sequence[str],
    known: pa.Array,
    sides: tuple[str, str] | None,
    place: str,
    *,
    stops_in_doubt: bool,
) -> Match:
    """The first of the `names` that matches nearly as many ids as any other.

    They start with the likeliest, which is taken where none is sure, unless `stops_in_doubt`.
    """
    stride = sum(len(piece) for _, piece in pieces) // _SAMPLE + 1
    sample = [piece.take(to_arrow(np.arange(0, len(piece), stride))) for _, piece in pieces]
    head = pieces[0][1].slice(0, SAMPLE_ROWS)

    @cache
    def counts_rows(name: str) -> bool:
        return Column.of(name, head[name]).is_counter

    matches: list[Match] = []
    for name in names:
        is_found = matches and matches[0].found >= 0.9 * matches[0].possible
        if not is_found or (is_id_name(name) and counts_rows(matches[0].column)):
            matches += _matches(sample, name, known, sides, len(known) / stride)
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
            known[0].as_py(),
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
    sample: Sequence[pa.Table], name: str, known: pa.Array, sides: tuple[str, str] | None, nodes: float
) -> Iterator[Match]:
    """The column in each of its spellings."""
    with suppress(TypeError, KeyError, pa.ArrowException):
        rows = [piece.filter(has_id(piece[name], known)) for piece in sample]
        plain = [node_ids.plain_ids(piece[name]) for piece in rows]
        possible = min(nodes, sum(map(len, sample)))
        for spelling in _spellings(name, rows[0], plain[0], sides):
            spelt = plain if spelling is None else list(map(spelling, plain, rows))
            ids = node_ids.encode(*spelt)[0]
            numbers = node_ids.integers_if_exact(ids) if ids.type == pa.large_string() else ids
            found = int(np.count_nonzero(node_ids.find(numbers, known) >= 0))
            is_number = pa.types.is_integer(numbers.type)
            yield Match(name, spelling, found, possible, is_number, len(ids) < sum(map(len, spelt)))


def has_id(column: pa.ChunkedArray, known: pa.Array, *, from_text: bool = True) -> pa.ChunkedArray:
    """A word such as NA is a gap where it cannot be a node: among numbers, or more than once."""
    present = pc.invert(column.is_null(nan_is_null=True))
    if column.type not in (pa.string(), pa.large_string()):
        return present

    def among(words: Sequence[str]) -> pa.ChunkedArray:
        return pc.is_in(column, value_set=text_column(words).cast(column.type))

    gaps = ["", NULL_MARK] if from_text else []
    for entry in column.filter(among(["", NULL_MARK, *NULL_WORDS])).value_counts().to_pylist():
        is_linked = known.type == pa.large_string() and known.index(entry["values"]).as_py() >= 0
        if not is_linked and (entry["counts"] > 1 or pa.types.is_integer(known.type)):
            gaps.append(entry["values"])
    return pc.and_not(present, among(gaps))


def _spellings(
    name: str, rows: pa.Table, ids: pa.Array, sides: tuple[str, str] | None
) -> Iterator[Spelling | None]:
    yield None
    if sides and "side" in rows.column_names:
        yield lambda some, piece: pc.binary_join_element_wise(
            *(
                column.cast(pa.large_string())
                for column in (piece["side"].combine_chunks(), some, pa.scalar(" "))
            )
        )
    elif sides:
        for side in [kind_of(name)] if kind_of(name) in sides else sides:
            yield lambda some, _, side=side: prefixed(some, side)  # type: ignore[misc]
    elif ids.type == pa.large_string() and len(ids):
        if (
            is_uuid(rows[name].type)
            or pc.all(pc.match_substring_regex(ids, r"^\w{8}(-\w{4}){3}-\w{12}$")).as_py()
        ):
            yield lambda some, _: pc.ascii_lower(some)
            yield lambda some, _: pc.ascii_upper(some)
        elif pc.all(pc.match_substring_regex(ids, r"^-?\d+\.0+$")).as_py():
            yield lambda some, _: pc.replace_substring_regex(some, r"\.0+$", "")
