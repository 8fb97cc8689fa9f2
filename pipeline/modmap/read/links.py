"""The user's network, opened: pieces of links for the workers, and the node table."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from modmap.read.columns import link_columns
from modmap.read.node_table import NodeTable, read_node_table
from modmap.read.tables import open_table
from modmap.read.where import parse_where
from modmap.settings import Settings
from modmap_tasks.filters import Condition
from modmap_tasks.location import Location
from modmap_tasks.readers import Reader
from modmap_tasks.scan import LinkColumns


class Piece(NamedTuple):
    reader: Reader
    columns: LinkColumns
    conditions: tuple[Condition, ...]


@dataclass(frozen=True)
class Source:
    """`guessed` says in one line what was inferred; `files` are what a worker must reach."""

    place: str
    pieces: list[Piece]
    nodes: NodeTable | None
    guessed: str
    files: list[Location]
    skipped_rows: int = 0


def open_source(graph: Any, settings: Settings) -> Source:
    """Open the input without reading its links."""
    given = (settings.source, settings.target, settings.weight)
    sheets = open_table(
        graph,
        settings.storage_options,
        conditions=parse_where(settings.where),
        expected=[name for name in given if name],
    )
    pieces: list[Piece] = []
    chosen = None
    for sheet in [sheet for sheet in sheets if sheet.readers] or sheets[:1]:
        columns = link_columns(sheet.names, sheet.place, *given)
        if chosen and bool(columns.weight) != bool(chosen[1].weight):
            # Raises the error for a missing column, in whichever part lacks it.
            for other, weight in ((sheet, chosen[1].weight), (chosen[0], columns.weight)):
                link_columns(other.names, other.place, *given[:2], weight)
        chosen = chosen or (sheet, columns)
        pieces += [Piece(reader, columns, sheet.conditions) for reader in sheet.readers]
    assert chosen is not None
    return Source(
        place=sheets[0].place if len(sheets) == 1 else f"{sheets[0].place} and {len(sheets) - 1} more files",
        pieces=pieces,
        nodes=None if settings.nodes is None else read_node_table(settings.nodes, settings.storage_options),
        guessed=_in_words(chosen[1], chosen[0].names),
        files=[sheet.file for sheet in sheets if sheet.file is not None],
        skipped_rows=sum(sheet.skipped_rows for sheet in sheets),
    )


def _in_words(columns: LinkColumns, names: tuple[str, ...]) -> str:
    unused = [repr(name) for name in names if name not in columns]
    weights = f"weights from {columns.weight!r}" if columns.weight else "no weights"
    return f"links from column {columns.source!r} to {columns.target!r}, {weights}" + (
        f"; not used: {', '.join(unused[:8])}" if unused else ""
    )
