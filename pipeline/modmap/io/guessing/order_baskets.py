"""The columns that `--basket` names, and which of them hold times."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import pyarrow as pa

from modmap.io.guessing.column import Column
from modmap.io.guessing.sample import Sample
from modmap_tasks.baskets.keys import DAY_MARK, Part
from modmap_tasks.baskets.times import read_times
from modmap_tasks.errors import InputError, warn
from modmap_tasks.execution.columns import text_column
from modmap_tasks.io.nodes.id_checks import NULL_WORDS

Given = str | Sequence[str]


def mentioned(given: Given | None) -> list[str]:
    """The likely names, before the table's own are known.

    >>> mentioned("customer, date:day")
    ['customer', 'date']
    """
    names = given.split(",") if isinstance(given, str) else given or ()
    return [name.strip().removesuffix(DAY_MARK) for name in names]


def basket_parts(given: Given, find: Callable[[str], str], sample: Sample, place: str) -> tuple[Part, ...]:
    """`find` gives the column of a name, or refuses it. A column's own name can hold commas and the mark."""

    def part_of(name: str) -> Part:
        try:
            return Part(find(name))
        except InputError:
            bare = name.strip()
            return Part(find(bare.removesuffix(DAY_MARK)), "day" if bare.endswith(DAY_MARK) else "id")

    parts = _split(given, part_of, place) if isinstance(given, str) else tuple(map(part_of, given))
    names = [part.column for part in parts]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"{place}: --basket names column {twice!r} twice")
    if len(parts) == 1:
        return parts
    sample = sample.with_rows(names)
    return tuple(
        part._replace(kind="time") if part.kind == "id" and _holds_dates(sample[part.column]) else part
        for part in parts
    )


def joined_cells(parts: Sequence[Part], sample: Sample) -> Column:
    """The basket as one column, for the guesses that ask which lines belong together."""
    columns = sample.columns([part.column for part in parts])
    rows = zip(*(column.cells for column in columns), strict=True)
    return columns[0] if len(parts) == 1 else Column("", [None if None in row else repr(row) for row in rows])


def notes_on_moments(parts: Sequence[Part], sample: Sample, place: str) -> list[str]:
    """Whoever gives a customer and a date expects the day. A column named as a time gets only a note."""
    notes = []
    for name in (part.column for part in parts if part.kind == "time"):
        cells = sample.with_rows([name])[name].distinct
        if any(re.search(r"[T ](?!00:00|12:00(:00)? ?AM)\d\d?:\d\d", cell) for cell in cells):
            words = (
                f"column {name!r} holds times of day, so only the lines of one moment share a basket "
                f"({name}{DAY_MARK} joins those of one day)"
            )
            if re.search(r"(?i)time|stamp", name):
                notes.append(words)
            else:
                warn(f"{place}: {words}")
    return notes


def _split(text: str, part_of: Callable[[str], Part], place: str) -> tuple[Part, ...]:
    def splits(pieces: list[str]) -> Iterator[tuple[Part, ...]]:
        if not pieces:
            yield ()
        for stop in range(len(pieces), 0, -1):
            with suppress(InputError):
                first = part_of(",".join(pieces[:stop]))
                yield from ((first, *rest) for rest in splits(pieces[stop:]))

    found = list(splits(text.split(",")))
    if len(found) > 1 and len(found[0]) > 1:
        one, other = (" + ".join(map(str, parts)) for parts in found[:2])
        raise InputError(
            f"{place}: --basket {text!r} can mean {one} or {other}; give the columns by their numbers"
        )
    # Without any, the first name that is unknown is refused.
    return found[0] if found else tuple(map(part_of, text.split(",")))


def _holds_dates(column: Column) -> bool:
    """A code such as 01-02-03 can pass for a date, so it takes a year in full or a telling name."""
    if pa.types.is_timestamp(column.kind) or pa.types.is_date(column.kind):
        return True
    cells = sorted(column.distinct.difference(NULL_WORDS))
    if not cells or column.is_numbers:
        return False
    if re.search(r"(?i)dat|day|time", column.name) or all(re.search(r"\b(19|20)\d\d\b", c) for c in cells):
        with suppress(InputError):
            return "number" not in read_times(text_column(cells), column.name, str)
    return False
