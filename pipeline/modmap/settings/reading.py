"""The settings that say how the input is read."""

from dataclasses import dataclass
from typing import Any

from modmap.settings.declare import Section, setting


@dataclass(frozen=True, kw_only=True)
class ReadingSettings(Section):
    TITLE = "the input"

    nodes: Any = setting(
        None, object, "node table: attributes, and nodes without links", place=True, metavar="FILE"
    )
    node_id: str | None = setting(
        None, str, "column of the ids in the node table (default: the one that matches)", metavar="COLUMN"
    )
    source: str | None = setting(
        None, str, "column of the links' first ends (guessed when obvious)", metavar="COLUMN"
    )
    target: str | None = setting(None, str, "column of the links' other ends", metavar="COLUMN")
    weight: str | None = setting(None, str, "column of the weights, or 'none'", metavar="COLUMN")
    bipartite: bool | None = setting(
        None, bool, "the two ends are two kinds of node, each with ids of its own"
    )
    distances: bool | None = setting(
        None, bool, "the weights are distances: a smaller one is a stronger link"
    )
    directed: bool | None = setting(
        None, bool, "keep each link's direction, for PageRank, degrees, export and drawing"
    )
    link_columns: str | None = setting(
        None, str, "columns to keep with the links, or 'none' (default: support)", metavar="COLUMN", many=True
    )
    encoding: str | None = setting(
        None, str, "encoding of text that is not Unicode, such as cp1250", metavar="NAME"
    )
    separator: str | None = setting(
        None, str, "what is between the fields of EDGES: a character, tab or space", metavar="MARK"
    )
    decimal: str | None = setting(
        None,
        str,
        "decimal mark of the weights, and of numbers in the node table that show none",
        choices=("point", "comma"),
    )
    header: str | None = setting(None, str, "whether EDGES starts with column names", choices=("yes", "no"))
    sheet: str | None = setting(None, str, "worksheet that holds the links", metavar="NAME")
    start: Any = setting(
        None, object, "table of positions to start from: node, x, y (and z)", place=True, metavar="FILE"
    )
