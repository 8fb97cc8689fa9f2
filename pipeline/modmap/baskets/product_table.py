"""The table that `--items` names, read in this process. Like the node table, it has a row a product."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.execution.lazy_tables import computed
from modmap.io.formats.header import Hints
from modmap.io.formats.opened import place_of
from modmap.io.formats.tables import open_table
from modmap.io.guessing.column_names import named
from modmap.io.guessing.order_items import names_products
from modmap.settings import Settings
from modmap_tasks.baskets.scan import NO_ID, NO_ITEM, is_blank, plain
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_arrow, whole
from modmap_tasks.io.formats.readers import Reader
from modmap_tasks.io.nodes import ids as node_ids
from modmap_tasks.io.nodes.id_checks import checked_ids

TEXT = (pa.string(), pa.large_string())


class ProductTable:
    """Opened, with no row read yet."""

    def __init__(self, table: Any, settings: Settings, expected: Sequence[str]) -> None:
        parts = open_table(
            computed(table) if hasattr(table, "to_delayed") else table,
            settings.storage_options,
            expected=expected,
            hints=Hints(settings.encoding, usually_header=True, fits=names_products),
        )
        self._parts = [opened for opened in parts if opened.readers]
        self.place = place_of(parts)
        if not self._parts:
            raise InputError(f"{self.place}: the product table (--items) has no rows")
        self.names = [*self._parts[0].names, *self._parts[0].own_keys]
        self.files = [opened.file for opened in parts if opened.file is not None]
        self.semicolons = self._parts[0].rules.semicolons

    def read(self, names: Sequence[str]) -> "Rows":
        if not (batches := list(self._batches(list(dict.fromkeys(names))))):
            raise InputError(f"{self.place}: the product table (--items) has no rows")
        return Rows(batches)

    def _batches(self, names: list[str]) -> Iterator["_Batch"]:
        for opened in self._parts:
            known = [*opened.names, *opened.own_keys]
            own = [named(known, name, opened.place, "as in the first file") for name in names]
            for reader in opened.readers:
                first = 0
                for table in filter(len, reader.batches(own)):
                    columns = [plain(table[name]) for name in own]
                    yield _Batch(pa.Table.from_arrays(columns, names), reader, first)
                    first += len(table)


class _Batch(NamedTuple):
    table: pa.Table
    reader: Reader
    first: int


class Rows:
    """Some columns of a product table."""

    def __init__(self, batches: Sequence[_Batch]) -> None:
        self._batches = batches
        self._starts = np.cumsum([0, *(len(batch.table) for batch in batches)])
        self.is_text = any(batch.reader.is_text for batch in batches)

    def locate(self, row: int) -> str:
        index = int(np.searchsorted(self._starts, row, "right")) - 1
        batch = self._batches[index]
        return batch.reader.locate(batch.first + row - int(self._starts[index]))

    def ids(self, name: str, *, is_key: bool) -> pa.Array:
        """With nulls for gaps. A product can be called NA, and a kind of product is not."""
        pieces, filled = [], []
        for batch, start in zip(self._batches, self._starts, strict=False):
            column = batch.table[name]
            if column.type in TEXT and not is_key:
                column = pc.utf8_trim_whitespace(column)
            rows = np.flatnonzero(~is_blank(column, NO_ITEM if is_key else NO_ID))

            def locate(row: int, rows: np.ndarray = start + rows) -> str:
                return self.locate(int(rows[row]))

            if len(rows):
                pieces.append(
                    checked_ids(column.take(to_arrow(rows)), name, locate, from_text=batch.reader.is_text)
                )
                filled.append(start + rows)
        if not pieces:
            return pa.nulls(self._starts[-1], pa.int64())
        kind = node_ids.common_type(pieces)
        ids = pa.concat_arrays([node_ids.cast_ids(piece, kind) for piece in pieces])
        if self.is_text and kind == pa.large_string() and not is_key:
            ids = node_ids.integers_if_exact(without_decimals(ids))
        places = np.full(self._starts[-1], -1)
        places[np.concatenate(filled)] = np.arange(len(ids))
        return taken(ids, places)

    def labels(self, name: str) -> pa.Array:
        """In their own type, or as text where the parts disagree. Blank texts are null."""
        columns = [batch.table.select([name]) for batch in self._batches]
        try:
            texts = pa.concat_arrays([whole(column[name].cast(pa.large_string())) for column in columns])
        except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
            raise InputError(
                f"{self.locate(0)}: column {name!r} holds {columns[0][name].type}, which cannot be a label"
            ) from None
        with suppress(pa.ArrowInvalid, pa.ArrowTypeError):
            if (own := pa.concat_tables(columns, promote_options="permissive")[name]).type not in TEXT:
                return taken(whole(own), np.where(is_blank(own, ()), -1, np.arange(len(own))))
        texts = pc.utf8_trim_whitespace(texts)
        return taken(texts, np.where(is_blank(texts, NO_ITEM), -1, np.arange(len(texts))))


def taken(values: pa.Array, rows: np.ndarray) -> pa.Array:
    """With null for row -1."""
    return values.take(to_arrow(rows, valid=rows >= 0))


def without_decimals(ids: pa.Array) -> pa.Array:
    """pandas writes all of a column of integers as 17.0 once it has a gap."""
    if ids.type == pa.large_string() and pc.all(pc.match_substring_regex(ids, r"^-?\d+\.0+$")).as_py():
        return pc.replace_substring_regex(ids, r"\.0+$", "")
    return ids
