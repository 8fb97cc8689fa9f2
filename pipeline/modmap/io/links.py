"""The user's network, opened: pieces of links for the workers, and the node table."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyarrow as pa

from modmap.io.columns import is_positional, link_columns, looks_like_times
from modmap.io.header import hints_of, is_number
from modmap.io.node_table import NodeTable, joined, node_table_of, read_node_table
from modmap.io.opened import OpenedTable, place_of
from modmap.io.tables import open_table
from modmap.io.values import column_of
from modmap.io.where import parse_where
from modmap.settings import Settings
from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location
from modmap_tasks.io.filters import Condition
from modmap_tasks.io.ids import plain_ids
from modmap_tasks.io.readers import Reader
from modmap_tasks.io.scan import LinkColumns, WeightRules

_DECIMAL_MARKS = {None: None, "point": ".", "comma": ","}


class Piece(NamedTuple):
    reader: Reader
    columns: LinkColumns
    conditions: tuple[Condition, ...]
    rules: WeightRules
    declared: int | None


@dataclass(frozen=True)
class Source:
    """`guessed` says in one line what was inferred; `files` are what a worker must reach."""

    place: str
    pieces: list[Piece]
    nodes: NodeTable | None
    guessed: str
    files: list[Location]
    skipped_rows: int = 0
    closed: bool = False
    # For a Python caller: the ids in the caller's order, and the caller's node for each, if it differs.
    order: pa.Array | None = None
    keys: Mapping[Any, Hashable] | None = None

    def by_id(self, values: Mapping[Any, Any]) -> tuple[pa.Array, list[Any]]:
        """The ids and the values of a dict whose keys are the caller's nodes."""
        if self.keys is not None:
            values = {id: values[node] for id, node in self.keys.items() if node in values}
        ids = column_of(list(values))
        ids = ids if pa.types.is_integer(ids.type) else ids.cast(pa.string())
        return plain_ids(ids), list(values.values())


def open_source(graph: Any, settings: Settings) -> Source:
    """Open the input. The links of a table are not read yet."""
    ends = (settings.source, settings.target)
    parts = open_table(
        graph,
        settings.storage_options,
        conditions=parse_where(settings.where),
        expected=[name for name in (*ends, settings.weight) if name],
        hints=hints_of(settings),
    )
    filled = [opened for opened in parts if opened.readers] or parts[:1]
    first = filled[0]
    chosen = link_columns(first.names, first.place, *ends, settings.weight)
    notes = list(dict.fromkeys(note for opened in filled for note in opened.notes))
    weight = settings.weight
    if weight is None and chosen.weight and (content := _not_weights(first, chosen.weight)):
        notes.append(f"column {chosen.weight!r} seems to hold {content} (--weight {chosen.weight} uses it)")
        weight, chosen = "none", chosen._replace(weight=None)
        ends = chosen[:2] if len(filled) == 1 else ends
    _refuse_matrix(first, settings)
    pieces: list[Piece] = []
    for opened in filled:
        columns = link_columns(opened.names, opened.place, *ends, weight)
        if bool(columns.weight) != bool(chosen.weight):
            # Raises the error for a missing column, in whichever part lacks it.
            for other, name in ((opened, chosen.weight), (first, columns.weight)):
                link_columns(other.names, other.place, *ends, name)
        rules = opened.rules._replace(decimal=_DECIMAL_MARKS[settings.decimal])
        pieces += [
            Piece(reader, columns, opened.conditions, rules, opened.declared) for reader in opened.readers
        ]
    tables = [node_table_of([opened.nodes]) for opened in parts if opened.nodes is not None]
    if settings.nodes is not None:
        tables.append(read_node_table(settings.nodes, settings.storage_options, settings.encoding))
        notes += [f"node table: {note}" for note in tables[-1].notes]
    order = None
    if first.nodes is not None and _is_object(graph):
        order = tables[0].ids
    elif _is_object(settings.nodes):
        order = tables[-1].ids
    return Source(
        place=place_of(parts),
        pieces=pieces,
        nodes=joined(tables) if tables else None,
        guessed="; ".join([_in_words(chosen, first.names), *notes]),
        files=[opened.file for opened in parts if opened.file is not None],
        skipped_rows=sum(opened.skipped_rows for opened in parts),
        order=order,
        keys=first.keys,
        closed=all(opened.closed for opened in parts),
    )


def _is_object(given: Any) -> bool:
    return given is not None and not isinstance(given, str | os.PathLike)


def _not_weights(opened: OpenedTable, column: str) -> str | None:
    """What a column holds, if only its place or a vague name made it the weight."""
    if opened.no_weight or column.lower() not in ("2", "3", "value", "w"):
        return opened.no_weight
    index = opened.names.index(column)
    values = [str(row[index]) for row in opened.sample if len(row) > index and row[index] not in (None, "")]
    if looks_like_times(values):
        return "times"
    if is_positional(opened.names) and opened.sample and not values:
        return "nothing"
    if (is_positional(opened.names) or opened.rules.optional) and values and not any(map(is_number, values)):
        return "no numbers"
    return None


def _refuse_matrix(opened: OpenedTable, settings: Settings) -> None:
    """The first two columns of an adjacency matrix would pass for links."""
    size = len(opened.names)
    if is_positional(opened.names) and not settings.source and size > 4 and _is_square(opened.sample, size):
        raise InputError(
            f"{opened.place}: this looks like an adjacency matrix; save one link a row, or name the ends' "
            "columns with --source 1 --target 2"
        )


def _is_square(rows: Sequence[Sequence[Any]], size: int) -> bool:
    return (len(rows) == size or size > len(rows) > 50) and all(is_number(str(cell)) for cell in rows[0])


def _in_words(columns: LinkColumns, names: tuple[str, ...]) -> str:
    unused = [repr(name) for name in names if name not in columns]
    weights = f"weights from {columns.weight!r}" if columns.weight else "no weights"
    return f"links from column {columns.source!r} to {columns.target!r}, {weights}" + (
        f"; not used: {', '.join(unused[:8])}" if unused else ""
    )
