"""The units and the revenue of each item."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.baskets.labels import to_flags
from modmap_tasks.execution.columns import to_numpy, to_table, whole
from modmap_tasks.execution.store import Store
from modmap_tasks.io.formats.numerals import AmbiguousNumberError, decimal_mark, plain_numerals
from modmap_tasks.io.nodes import ids as node_ids

AMOUNTS = ("units", "revenue")


def amounts_of(
    lines: pa.Table,
    items: np.ndarray,
    columns: tuple[str | None, str | None, str | None],
    *,
    semicolons: bool,
) -> pa.Table:
    """The `AMOUNTS` of the items 0, 1, ..., from the `columns` of quantity, price and revenue.

    A line without a quantity is one unit. An amount is NaN if a value cannot be read for certain.
    """
    quantity, price, revenue = (
        None if name is None else _numbers(whole(lines[name]), blank, semicolons)
        for name, blank in zip(columns, (1, 0, 0), strict=True)
    )
    units = np.ones(len(items)) if quantity is None else quantity
    if revenue is None:
        revenue = np.full(len(items), np.nan) if price is None else price * units
    return to_table({"units": np.bincount(items, units), "revenue": np.bincount(items, revenue)})


def add_amounts(store: Store, batches: Sequence[str], ids: pa.Array) -> np.ndarray:
    """One row for each of the `AMOUNTS`, in the order of `ids`."""
    totals = np.zeros((len(AMOUNTS), len(ids)))
    for batch in batches:
        rows, table = (
            node_ids.find(whole(store.load(f"{batch}-ids")["id"]), ids),
            store.load(f"{batch}-amounts"),
        )
        totals[:, rows] += [to_numpy(table[name]) for name in AMOUNTS]
    return totals


def _numbers(column: pa.Array, blank: float, semicolons: bool) -> np.ndarray:
    try:
        if column.type not in (pa.string(), pa.large_string()):
            values = to_numpy(column.cast(pa.float64(), safe=False))
            return np.where(to_flags(column.is_valid()) & ~np.isnan(values), values, blank)
        encoded = column.dictionary_encode(null_encoding="encode")
        texts = pc.replace_substring_regex(
            encoded.dictionary, r"(?i)^\s*(na|n/a|nan|null|none|\\n)?\s*$|\s*\p{Sc}\s*", ""
        )
        texts = pa.chunked_array([pc.if_else(pc.equal(texts, ""), None, pc.utf8_trim_whitespace(texts))])
        numbers = plain_numerals(texts, decimal_mark(texts.drop_null(), semicolons=semicolons)).cast(
            pa.float64()
        )
        return np.asarray(to_numpy(numbers.fill_null(blank))[to_numpy(encoded.indices)])
    except (pa.ArrowException, AmbiguousNumberError):
        return np.full(len(column), np.nan)
