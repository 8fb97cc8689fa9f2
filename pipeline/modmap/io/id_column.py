"""Which column of a node table holds the ids that the links use."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.io.columns import is_id_name, kind_of, quoted_names
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_arrow
from modmap_tasks.io import ids as node_ids
from modmap_tasks.io.id_types import is_uuid
from modmap_tasks.io.readers import Reader
from modmap_tasks.io.scan import prefixed

# Turns a column's ids into those of the links. It also gets the rows that they are from.
Spelling = Callable[[pa.Array, pa.Table], pa.Array]
_SAMPLE = 100_000


class Match(NamedTuple):
    column: str
    spelling: Spelling | None
    found: int
    is_number: bool = False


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
    sample = [(reader, piece.take(to_arrow(np.arange(0, len(piece), stride)))) for reader, piece in pieces]
    matches: list[Match] = []
    for name in names:
        matches += _matches(sample, name, known, sides, is_likeliest=name == names[0])
        if matches and matches[0].found >= 0.9 * min(
            len(known) / stride, sum(len(piece) for _, piece in sample)
        ):
            break
    most = max((match.found for match in matches), default=0)
    if not most and not (stops_in_doubt and matches):
        return Match(names[0], None, 0)
    if not most:
        raise InputError(
            f"{place}: none of the ids in its columns {quoted_names(names)} matches a node of the "
            f"network, such as "
            f"{known[0].as_py()!r}; with --node-id COLUMN, a table of other nodes is taken as it is"
        )
    chosen = next(match for match in matches if match.found >= 0.8 * most)
    rivals = [match for match in matches if match.column == chosen.column and match.found > most / 5]
    if sides and len(rivals) > 1:
        raise InputError(
            f"{place}: the ids in column {chosen.column!r} match both kinds of node; call the column "
            f"{sides[0]!r} "
            f"or {sides[1]!r}, or add a column 'side' with those values"
        )
    if chosen.column != names[0] and chosen.is_number and not is_id_name(chosen.column):
        if not stops_in_doubt:
            return next((match for match in matches if match.column == names[0]), Match(names[0], None, 0))
        raise InputError(
            f"{place}: column {names[0]!r} does not match the network's ids, and {chosen.column!r} "
            f"may do so by "
            "chance; name the right one with --node-id"
        )
    return chosen


def _matches(
    sample: Sequence[tuple[Reader, pa.Table]],
    name: str,
    known: pa.Array,
    sides: tuple[str, str] | None,
    *,
    is_likeliest: bool,
) -> Iterator[Match]:
    """The column in each of its spellings.

    One that repeats itself is no column of ids, unless it is named so.
    """
    with suppress(TypeError, KeyError, pa.ArrowException):
        rows = [piece.filter(piece[name].is_valid()) for _, piece in sample]
        plain = [node_ids.plain_ids(piece[name]) for piece in rows]
        for spelling in _spellings(name, rows[0], plain[0], sides):
            spelt = plain if spelling is None else list(map(spelling, plain, rows))
            ids = node_ids.encode(*spelt)[0]
            if is_likeliest or len(ids) == sum(map(len, spelt)):
                numbers = node_ids.integers_if_exact(ids) if ids.type == pa.large_string() else ids
                found = int(np.count_nonzero(node_ids.find(numbers, known) >= 0))
                yield Match(name, spelling, found, pa.types.is_integer(numbers.type))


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
