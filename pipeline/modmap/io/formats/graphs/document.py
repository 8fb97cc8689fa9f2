"""Nodes and links with their attributes, as a parser finds them, and the limits that all parsers keep."""

import math
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from modmap.io.formats.opened import OpenedTable, open_arrow
from modmap.io.formats.values import as_declared, as_text, column_of
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_arrow, to_table
from modmap_tasks.io.formats.numerals import numbers_if_all
from modmap_tasks.io.nodes import ids as node_ids
from modmap_tasks.io.weights import WeightRules

DEEPEST = 100
# How many nodes, links or empty cells a file of any size may stand for without listing them.
UNLISTED = 1_000_000
# In place of a declared type: numbers if all values are.
UNTYPED = "untyped"


def too_deep(place: str) -> InputError:
    return InputError(f"{place}: nested deeper than the limit of {DEEPEST} levels")


def refuse_absurd_size(nodes: int, file_bytes: int, place: str) -> None:
    if nodes > UNLISTED + file_bytes:
        raise InputError(
            f"{place}: it declares {nodes:,} nodes; the limit for a file of {file_bytes:,} bytes is "
            f"{UNLISTED + file_bytes:,}"
        )


class Budget:
    """How much a file of `size` characters may stand for.

    Defaults and groups let a small one describe gigabytes.
    """

    def __init__(self, place: str, size: float) -> None:
        self._place, self._values, self._characters = place, UNLISTED + 4 * size, 50 * UNLISTED + 100 * size

    def spend(self, values: int, characters: int = 0) -> None:
        self._values -= values
        self._characters -= characters
        if self._values < 0 or self._characters < 0:
            raise InputError(
                f"{self._place}: its defaults, groups or repeated names stand for more than the limit "
                f"for a file of its size"
            )


class Records:
    """Rows whose attributes differ. `kinds` and `defaults` are what the file declares for them."""

    def __init__(self, place: str, kind: str | None = None, budget: Budget | None = None) -> None:
        self.place, self.kind, self.budget = place, kind, budget or Budget(place, math.inf)
        self.lines = array("q")
        self.kinds: dict[str, str] = {}
        self.defaults: dict[str, Any] = {}
        self._cells: dict[str, tuple[array[int], list[Any]]] = {}

    def add(self, attributes: Mapping[Any, Any], line: int) -> int:
        row = len(self.lines)
        self.lines.append(line)
        for name, value in attributes.items():
            self.set(row, str(name), value)
        return row

    def set(self, row: int, name: str, value: Any) -> None:
        if name not in self._cells:
            self.budget.spend(20, len(name))
            self._cells[name] = array("q"), []
        self.budget.spend(1, len(value) if isinstance(value, str) else 0)
        rows, values = self._cells[name]
        rows.append(row)
        values.append(value)

    def columns(self, taken: Sequence[str] = ()) -> dict[str, pa.Array]:
        """One column for each attribute. One with a name that is `taken` gets the suffix `_input`."""
        names = list(self._cells | dict.fromkeys(self.defaults))
        filled = sum(len(rows) for rows, _ in self._cells.values())
        if len(names) * len(self.lines) > 10 * UNLISTED + 100 * (filled + len(self.lines)):
            raise InputError(
                f"{self.place}: {len(names):,} different attributes, nearly all empty, are over the limit"
            )
        columns = {}
        for name in names:
            rows, values = self._cells.get(name, (array("q"), []))
            self.budget.spend(0, len(self.defaults.get(name, "")) * max(len(self.lines) - len(rows), 0))
            column = column_of([*values, self.defaults.get(name)])
            kind = self.kinds.get(name, self.kind)
            if kind and column.type == pa.string():
                column = numbers_if_all(column) if kind == UNTYPED else as_declared(column, kind)
            picks = np.full(len(self.lines), len(values))
            picks[np.frombuffer(rows, np.int64)] = np.arange(len(values))
            name = as_text(name)
            while name in taken or name in columns:
                name += "_input"
            columns[name] = column.take(to_arrow(picks))
        return columns


class Document:
    """A network in the making. `line_word` says what the numbers of its nodes and links count."""

    def __init__(
        self,
        place: str,
        format_name: str,
        *,
        kind: str | None = None,
        line_word: str = "line",
        size: float = math.inf,
    ) -> None:
        self.place, self.line_word = place, line_word
        self.budget = Budget(place, size)
        self.nodes, self.links = Records(place, kind, self.budget), Records(place, kind, self.budget)
        self.ids: list[Any] = []
        self.sources: list[Any] = []
        self.targets: list[Any] = []
        self.notes = [format_name]

    def fault(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.place}, {self.line_word} {line}: {cause}")

    def add_node(self, node: Any, attributes: Mapping[Any, Any], line: int) -> int:
        if node is None:
            raise self.fault(line, "a node has no id")
        self.ids.append(node)
        return self.nodes.add(attributes, line)

    def add_link(self, source: Any, target: Any, attributes: Mapping[Any, Any], line: int) -> int:
        if source is None or target is None:
            raise self.fault(line, f"a link has no {'source' if source is None else 'target'}")
        self.budget.spend(0, sum(len(end) for end in (source, target) if isinstance(end, str)))
        self.sources.append(source)
        self.targets.append(target)
        return self.links.add(attributes, line)

    def opened(self, *, typed_ids: bool = False) -> OpenedTable:
        """Without `typed_ids`, ids are text, and become integers if each prints back as it was typed."""
        ids = column_of([*self.ids, *self.sources, *self.targets])
        if not typed_ids and ids.type == pa.string():
            ids = node_ids.integers_if_exact(ids)
        count, ends = len(self.ids), len(self.sources)
        nodes = {"node": ids[:count]} | self.nodes.columns(["node"])
        links = {"source": ids[count : count + ends], "target": ids[count + ends :]}
        links |= self.links.columns(list(links))
        open_node, open_link = (
            open_arrow(to_table(columns), self.place, lines=records.lines, line_word=self.line_word)
            for columns, records in ((nodes, self.nodes), (links, self.links))
        )
        return replace(
            open_link, nodes=open_node, notes=self.notes, rules=WeightRules(optional=True), is_network=True
        )
