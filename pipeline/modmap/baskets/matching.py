"""Finding the products of the orders in the product table."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.baskets.join_plan import JoinPlan
from modmap.baskets.product_table import Rows, taken, without_decimals
from modmap.io.guessing.column_names import first_known, key_of
from modmap.io.guessing.order_items import KEY_HINT, key_by_values
from modmap_tasks.baskets.labels import to_flags
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_arrow
from modmap_tasks.io.nodes import ids as node_ids

_UUID = r"^\w{8}(-\w{4}){3}-\w{12}$"


class Match(NamedTuple):
    """The first row of each product, and the product of each row. Both have -1 for none."""

    keys: pa.Array
    rows: np.ndarray
    products: np.ndarray

    def values(self, column: pa.Array, name: str, table: Rows) -> pa.Array:
        """Each product's. A product can have several rows only if they agree."""
        sold = np.flatnonzero(self.products >= 0)
        firsts = self.rows[self.products[sold]]
        own, first = column.take(to_arrow(sold)), column.take(to_arrow(firsts))
        agree = to_flags(pc.equal(own, first)) | to_flags(pc.and_(own.is_null(), first.is_null()))
        if not agree.all():
            at = int(np.argmin(agree))
            here, there = (f"{v[at].as_py()!r}" if v[at].is_valid else "nothing" for v in (own, first))
            raise InputError(
                f"{table.locate(int(sold[at]))}: product {self.keys[sold[at]].as_py()!r} is listed twice, "
                f"with {here} in column {name!r}, and with {there} in {table.locate(int(firsts[at]))}; "
                "keep one of the rows"
            )
        return taken(column, self.rows)


def key_of_table(plan: JoinPlan, column: str, ids: pa.Array) -> str:
    """The table's column for the `ids` in a `column` of the orders: by its name, or else by its values."""
    table = plan.table
    if key := plan.key or first_known(table.names, [key_of(column)]):
        return key
    rows = table.read(table.names)

    def rows_by(name: str) -> tuple[np.ndarray, bool] | None:
        with suppress(InputError):
            keys = rows.ids(name, is_key=True)
            # A column of kinds has each value many times, and small numbers among them match by chance.
            if 3 * len(distinct := keys.drop_null().unique()) > len(keys) - keys.null_count:
                is_text = distinct.type == pa.large_string()
                numbers = node_ids.integers_if_exact(distinct) if is_text else distinct
                return _match(keys, ids).rows, pa.types.is_integer(numbers.type)
        return None

    return key_by_values(table.names, rows_by, table.place, repr(ids[0].as_py()))


def matched(table: Rows, key: str, column: str, ids: pa.Array, place: str) -> Match:
    match = _match(table.ids(key, is_key=True), ids)
    if (match.rows < 0).all():
        example = match.keys.drop_null()[:1].to_pylist()
        raise InputError(
            f"{place}: column {key!r}, which "
            + (f"starts with {example[0]!r}" if example else "is empty")
            + f", has none of the products in column {column!r} of the orders, such as {ids[0].as_py()!r}; "
            f"if these are the wrong columns, {KEY_HINT}"
        )
    return match


def _match(keys: pa.Array, ids: pa.Array) -> Match:
    filled = np.flatnonzero(to_flags(keys.is_valid()))
    products, rows = np.full(len(keys), -1), np.full(len(ids), -1)
    if len(filled):
        # Two ids of the orders can have one spelling here.
        distinct, spelt = node_ids.encode(_comparable(ids))
        found = node_ids.find(_comparable(keys.drop_null()), distinct)
        met, firsts = np.unique(found, return_index=True)
        first_rows, examples = np.full(len(distinct), -1), np.empty(len(distinct), np.int64)
        first_rows[met[met >= 0]], examples[spelt] = filled[firsts[met >= 0]], np.arange(len(ids))
        rows, products[filled] = first_rows[spelt], np.where(found >= 0, examples[found], -1)
    return Match(keys, rows, products)


def _comparable(ids: pa.Array) -> pa.Array:
    if ids.type == pa.large_string() and pc.all(pc.match_substring_regex(ids, _UUID)).as_py():
        return pc.ascii_lower(ids)
    return without_decimals(ids)
