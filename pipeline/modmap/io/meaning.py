"""What the links mean: two kinds of node, distances, direction, and the columns to keep."""

import re
from collections.abc import Sequence

from modmap.io.formats.opened import OpenedTable
from modmap.io.guessing.column_names import (
    is_positional,
    kind_of,
    named,
    names_distance,
    names_orders,
    names_two_kinds,
)
from modmap.settings import Settings
from modmap.settings.declare import listed
from modmap_tasks.errors import InputError, warn
from modmap_tasks.io.scan import LinkColumns, Meaning

# `modmap project` writes it, and it is what makes a link believable.
_SUPPORT = "support"


def sides_of(opened: OpenedTable, columns: LinkColumns, settings: Settings) -> tuple[str, str] | None:
    """The names of the two kinds of node, with `--bipartite`."""
    if not settings.bipartite or opened.sides:
        return opened.sides if settings.bipartite else None
    if opened.nodes is not None:
        raise InputError(
            f"{opened.place} lists its nodes, each with one id, so --bipartite has nothing to keep "
            f"apart; it is "
            "for a table or a matrix"
        )
    first, second = map(kind_of, columns[:2])
    return (
        ("left", "right")
        if is_positional(opened.names) or first == second or not (first and second)
        else (first, second)
    )


def meaning_of(
    opened: OpenedTable,
    columns: LinkColumns,
    first: OpenedTable,
    sides: tuple[str, str] | None,
    settings: Settings,
) -> Meaning:
    names, asked = [*opened.names, *opened.partition_keys], listed(settings.link_columns, first.names)
    if settings.link_columns is None:
        asked = [_SUPPORT] * (_SUPPORT in first.names and _SUPPORT in names)
    kept = {}
    for wanted in asked:
        name = named([*first.names, *first.partition_keys], wanted, first.place, "--link-columns")
        kept[name + "_input" * (name.lower() in LinkColumns._fields)] = named(
            names, name, opened.place, "--link-columns"
        )
    return Meaning(
        sides,
        _has_whole_fractions(opened, columns[:2]),
        not settings.bipartite and not names_orders(columns[:2]) and names_two_kinds(*columns[:2]),
        kept if kept or settings.directed else None,
        doubts_nulls=not (settings.source or settings.target or opened.is_network),
    )


def _has_whole_fractions(opened: OpenedTable, ends: Sequence[str]) -> bool:
    """Whether one end is written as 2.0 and the other as 2, as pandas does with a column that once had
    a gap.
    """
    columns = [opened.values_of(end) for end in ends if end in opened.names]
    as_floats = [
        bool(column) and all(re.fullmatch(r"-?\d+\.0+|-?\d\.\d{6,}e\+\d\d", value) for value in column)
        for column in columns
    ]
    return sorted(as_floats) == [False, True] and any(
        re.fullmatch(r"-?\d+", value) for value in columns[as_floats.index(False)]
    )


def warn_of_other_meanings(opened: OpenedTable, columns: LinkColumns, settings: Settings) -> None:
    if columns.weight and not settings.distances and names_distance(columns.weight):
        warn(
            f"a greater {columns.weight!r} draws two nodes closer together; if it is a distance, give "
            f"--distances"
        )
    if not settings.bipartite and names_orders(columns[:2]):
        warn(
            f"{opened.place} looks like order lines, and each order becomes a node here. `modmap "
            f"project` links the "
            "items that sell together, and --bipartite keeps the ids of orders and items apart"
        )
