"""The first rows of the input as they were understood, for `--dry-run`."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from modmap.io.guessing.sample import Sample
from modmap.io.links import Piece, Source
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_arrow
from modmap_tasks.io.nodes.ids import integers_if_exact
from modmap_tasks.io.scan import links_in
from modmap_tasks.io.weights import checked_weights

SHOWN_ROWS = 5
_SHOWN_COLUMNS, _WIDEST = 8, 32


def first_rows(source: Source) -> str:
    """What was guessed, and the first links and nodes. The node table shows once `survey` has matched it."""
    parts = [f"{source.place}: {source.guessed}"]
    if source.pieces and source.sample:
        parts.append(shown("first links", _links(source.pieces[0], source.sample)))
    if source.nodes is not None and source.nodes.columns.rows is not None:
        rows = np.arange(min(SHOWN_ROWS, len(source.nodes.ids)))
        attributes = source.nodes.columns.rows.sample(rows)
        columns = {"node": source.nodes.ids.sample(rows).to_pylist()}
        for name, column in zip(attributes.column_names, attributes.columns, strict=True):
            columns[name + "_input" * (name == "node")] = values_in(column)
        parts.append(shown("first nodes", columns))
    return printable("\n".join(parts))


def printable(text: str) -> str:
    """The terminal's encoding may lack the letters of an id."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def values_in(column: pa.Array | pa.ChunkedArray) -> list[Any]:
    # Python has no type for nanoseconds.
    column = column[:SHOWN_ROWS]
    return list((column.cast(pa.string()) if pa.types.is_temporal(column.type) else column).to_pylist())


def shown(title: str, columns: Mapping[str, Sequence[Any]]) -> str:
    """A small table, with text in quotes so that it differs from numbers."""
    cells = [[name, *map(_cell, values[:SHOWN_ROWS])] for name, values in columns.items()]
    if len(cells[0]) == 1:
        return f"{title}: none among the sampled rows"
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in cells[:_SHOWN_COLUMNS]]
    lines = [("  " + "  ".join(row)).rstrip() for row in zip(*padded, strict=True)]
    more = f" (and {len(cells) - _SHOWN_COLUMNS} more columns)" * (len(cells) > _SHOWN_COLUMNS)
    return "\n".join([f"{title}{more}:", *lines])


def _cell(value: Any) -> str:
    text = "" if value is None else repr(value) if isinstance(value, str) else str(value)
    text = text.removesuffix(".0") if isinstance(value, float) else text
    return text if len(text) <= _WIDEST else text[: _WIDEST - 3] + "..."


def _links(piece: Piece, sample: Sample) -> dict[str, list[Any]]:
    """Read by the very functions that read all rows."""
    columns, is_text = piece.columns, piece.reader.is_text
    names = [name for name in columns if name]
    rows = sample.with_rows(names, SHOWN_ROWS).table(names)
    if not len(rows):
        return {"source": []}
    links = links_in(rows, columns, piece.reader.locate, piece.meaning, from_text=is_text)
    ids = integers_if_exact(links.ids) if links.as_text else links.ids
    found = {
        "source": ids.take(to_arrow(links.source[:SHOWN_ROWS])).to_pylist(),
        "target": ids.take(to_arrow(links.target[:SHOWN_ROWS])).to_pylist(),
    }
    if columns.weight:
        title, weights = "distance" if piece.rules.distances else "weight", links.rows[columns.weight]
        try:
            numbers = checked_weights(weights, columns.weight, links.locate, piece.rules, set())
            found[title] = numbers[:SHOWN_ROWS].tolist()
        except InputError:
            # Later rows can settle a decimal mark that these leave open.
            found[title] = values_in(weights)
    return found
