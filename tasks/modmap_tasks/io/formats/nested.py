"""Cells that hold lists, of ids or of records, as one row for each entry."""

import ast
import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_arrow, to_numpy, to_table, whole

_ENTRY = re.compile(r"""\s*(?:(?:np\.\w+\()?(?:"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)')\)?|([^,]+))""")
_NULLS = ("None", "null", "NULL", "nan")
_UNREADABLE = (ValueError, SyntaxError, TypeError, RecursionError, MemoryError)


class Listed(NamedTuple):
    """A column of lists. In text, a `separator` parts the entries, or else the lists are in brackets.

    `fields` are the columns that entries which are records give, named as in `lines.sku`.
    """

    column: str
    separator: str | None = None
    fields: tuple[str, ...] = ()

    def stored(self, names: Sequence[str]) -> list[str]:
        """The columns to read, to have these."""
        return list(dict.fromkeys(self.column if name in self.fields else name for name in names))


def is_list(kind: pa.DataType) -> bool:
    return hasattr(kind, "value_field")


def is_bracketed(cell: str) -> bool:
    """Whether a text is a list as JSON, Python, NumPy or PostgreSQL writes it."""
    return cell[:1] + cell[-1:] == "[]" or (cell[:1] + cell[-1:] == "{}" and ":" not in cell)


def entries_of(cell: str) -> list[Any]:
    """A text that is no list is its only entry. Raises ValueError for a list of records that is damaged."""
    if not is_bracketed(cell):
        return [cell] if cell else []
    if cell[0] == "[":
        with suppress(*_UNREADABLE):
            return list(json.loads(cell))
    inner = cell[1:-1].strip()
    if inner.startswith("{"):
        try:
            return list(ast.literal_eval(cell))
        except _UNREADABLE:
            raise ValueError(cell) from None
    if re.fullmatch(r"[-\d\s]*", inner):
        return list(map(_bare, inner.split()))
    return [
        _bare(bare.strip()) if bare else re.sub(r"""\\(["'\\])""", r"\1", double or single)
        for double, single, bare in _ENTRY.findall(inner)
    ]


def _bare(word: str) -> int | str | None:
    return int(word) if re.fullmatch(r"0|-?[1-9]\d{0,17}", word) else None if word in _NULLS else word


def unnested(
    table: pa.Table, listed: Listed, locate: Callable[[int], str], *, from_text: bool
) -> tuple[pa.Table, np.ndarray]:
    """A row for each entry, and the row of `table` that it is from."""
    column = whole(table[listed.column])
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if is_list(column.type):
        parents, entries = _flat(column)
        inner = dict(_leaves(listed.column, entries))
    elif listed.separator:
        parents, entries = _flat(pc.split_pattern(column.cast(pa.large_string()), listed.separator))
        entries = pc.ascii_trim(entries, " \t")
        filled = pc.indices_nonzero(pc.binary_length(entries))
        parents, inner = parents[to_numpy(filled)], {listed.column: entries.take(filled)}
    else:
        parents, inner = _parsed(column, listed.column, locate, from_text)
    for name in listed.fields or [listed.column]:
        inner.setdefault(name, pa.nulls(len(parents), pa.large_string()))
    rows = to_arrow(parents)
    outer = {name: table[name].take(rows) for name in table.column_names if name != listed.column}
    return to_table(inner | outer), parents


def _flat(lists: pa.Array) -> tuple[np.ndarray, pa.Array]:
    lengths = pc.list_value_length(lists)
    counts = to_numpy(lengths) * to_numpy(lengths.is_valid().cast(pa.int8()))
    return np.repeat(np.arange(len(lists)), counts), lists.flatten()


def _leaves(name: str, values: pa.Array) -> Iterator[tuple[str, pa.Array]]:
    if pa.types.is_struct(values.type):
        for field, child in zip(values.type, values.flatten(), strict=True):
            yield from _leaves(f"{name}.{field.name}", child)
    else:
        yield name, values.cast(pa.large_string()) if values.type == pa.string_view() else values


def _parsed(
    column: pa.Array, name: str, locate: Callable[[int], str], from_text: bool
) -> tuple[np.ndarray, dict[str, pa.Array]]:
    parents: list[int] = []
    records: list[dict[str, Any]] = []
    for row, cell in enumerate(column.cast(pa.large_string()).to_pylist()):
        try:
            entries = entries_of((cell or "").strip())
        except ValueError:
            raise InputError(f"{locate(row)}: cannot read the list in column {name!r}: {cell[:60]}") from None
        parents += [row] * len(entries)
        records += [dict(_fields(name, entry)) for entry in entries]
    names = dict.fromkeys(field for record in records for field in record)
    columns = {field: _column([record.get(field) for record in records], from_text) for field in names}
    return np.array(parents, np.int64), columns


def _fields(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _fields(f"{name}.{valid_text(key)}", inner)
    elif value is not None:
        yield name, value


def _column(values: Sequence[Any], from_text: bool) -> pa.Array:
    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {int, float} and not from_text:
        with suppress(pa.ArrowException, OverflowError):
            return pa.array(values, pa.int64() if kinds == {int} else pa.float64())
    return pa.array([None if value is None else valid_text(value) for value in values], pa.large_string())


def valid_text(value: Any) -> str:
    """JSON can spell half of a surrogate pair, which UTF-8 cannot."""
    return str(value).encode(errors="backslashreplace").decode()
