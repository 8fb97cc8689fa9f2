"""Which columns of the nodes add up, and their sums by region."""

import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from modmap.history import types
from modmap.history.columns import Column
from modmap.io.guessing.column_names import quoted_names
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import is_number

# Words for numbers that name, place or rate a node.
_NO_AMOUNTS = {
    "id", "key", "code", "no", "nr", "sku", "ean", "upc", "gtin", "isbn", "barcode", "zip", "postcode",
    "phone", "index", "idx", "rank", "level", "version", "type", "class", "category", "group", "cluster",
    "community", "module", "region", "component", "status", "label",
    "year", "month", "week", "day", "hour", "date", "time", "timestamp", "at", "ns", "age",
    "x", "y", "z", "lat", "latitude", "lon", "lng", "longitude",
    "price", "rate", "ratio", "share", "percent", "pct", "rating", "score", "confidence", "entropy",
    "pagerank", "participation", "fit",
}  # fmt: skip
_OF_STATISTICS = {"mean", "avg", "average", "median", "min", "max", "per"}
_YEARS = range(1800, 2101)


def with_totals(
    kept: list[Column], values: dict[str, pa.ChunkedArray], wanted: Sequence[str] | None
) -> list[Column]:
    """Mark the `wanted` columns, or else those that look like amounts. A total that was kept once goes on."""

    def gets_total(column: Column) -> bool:
        if not is_number(column.kind) or column.name not in values:
            return False
        if wanted is not None:
            return column.source.lower() in map(str.lower, wanted)
        return names_amount(column.source) and not _are_years(
            types.converted(values[column.name], column.kind)
        )

    return [column._replace(has_total=column.has_total or gets_total(column)) for column in kept]


def refuse_unfit_totals(wanted: Sequence[str], given: dict[str, pa.ChunkedArray]) -> None:
    columns = {name.lower(): column for name, column in given.items()}
    for name in wanted:
        if (column := columns.get(name.lower())) is None:
            raise InputError(f"`totals` in [history]: no column {name!r} among {quoted_names(list(given))}")
        if not is_number(column.type) and column.null_count < len(column):
            raise InputError(f"`totals` in [history]: {name!r} holds {column.type}, not numbers")


def names_amount(name: str) -> bool:
    """The last word says what a column holds.

    >>> [name for name in ("units", "SupplierID", "price_2", "avg_cost", "day_sales") if names_amount(name)]
    ['units', 'day_sales']
    """
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    # These suffixes come from a clash of names, or are units.
    words = [word for word in words if word not in ("input", "eur", "usd", "gbp")] or [""]
    return words[-1] not in _NO_AMOUNTS and _OF_STATISTICS.isdisjoint(words)


def _are_years(column: pa.ChunkedArray) -> bool:
    ends = pc.min_max(column).as_py().values()
    return pa.types.is_integer(column.type) and all(end in _YEARS for end in ends)


def sums_by(groups: pa.Array, values: pa.ChunkedArray) -> pa.ChunkedArray:
    """For the groups 0, 1, ..., of which none is empty. Null without a finite value, or beyond the type."""
    if pa.types.is_floating(values.type):
        values = pc.if_else(pc.is_finite(values), values, None)
    table = pa.table({"group": groups, "exact": values, "rough": values.cast(pa.float64(), safe=False)})
    # With threads, the last digits would differ from one try to the next.
    sums = table.group_by("group", use_threads=False).aggregate([("exact", "sum"), ("rough", "sum")])
    sums = sums.sort_by("group")
    if pa.types.is_floating(values.type):
        return sums["exact_sum"]
    # Arrow lets a sum overflow in silence.
    limit = 9e18 if pa.types.is_integer(values.type) else 9 * 10.0 ** (37 - values.type.scale)
    return pc.if_else(pc.less(pc.abs(sums["rough_sum"]), limit), sums["exact_sum"], None)
