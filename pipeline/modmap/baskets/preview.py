"""`modmap project --dry-run`: the first order lines as they were understood."""

from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa

from modmap.baskets.counting import dropped
from modmap.baskets.items import Items
from modmap.baskets.join_plan import JoinPlan
from modmap.baskets.joining import join
from modmap.baskets.options import split
from modmap.baskets.orders import Orders, Piece, open_orders
from modmap.baskets.product_table import taken
from modmap.io.formats.opened import SAMPLE_ROWS
from modmap.io.preview import SHOWN_ROWS, printable, shown, values_in
from modmap_tasks.baskets.scan import purchases, stored_columns
from modmap_tasks.io.formats.readers import TableReader
from modmap_tasks.io.nodes.id_checks import checked_ids
from modmap_tasks.io.nodes.ids import find, integers_if_exact, merge


def first_lines(source: Any, **given: Any) -> str:
    """It reads only a sample, in this process, and writes nothing."""
    options, settings = split({name: value for name, value in given.items() if name != "nodes"})
    orders = open_orders(source, options, settings)
    parts = [f"{orders.place}: {orders.guessed}"]
    if not orders.pieces:
        return f"{parts[0]}\nit has no rows"
    piece, counts = orders.pieces[0], Counter[str]()
    rows, columns = _rows(orders, piece), piece.columns
    # After a filter, the rows of a sample no longer have their numbers in the input.
    reader = TableReader(rows, f"{orders.place}, sample", is_text=piece.reader.is_text)
    lines, places = purchases(rows, 0, reader, columns, piece.conditions, piece.rules, counts)
    table = _by_role(lines, orders, reader.is_text) if len(lines) else {"item": []}
    if orders.join and len(lines):
        joined, notes = _joined(orders.join, columns.item, _ids(lines, columns.item, orders, reader.is_text))
        table, parts[0] = table | joined, "; ".join([parts[0], *notes])
    if not (columns.basket or columns.customer):
        table = {"basket": (places.numbers[:SHOWN_ROWS] + 1).tolist()} | table
        # Blanks in a list of items are padding.
        del counts["item"]
    parts.append(shown("first lines", table))
    if words := dropped(counts):
        parts.append(f"of {len(rows):,} sampled rows, {words}")
    return printable("\n".join(parts))


def _by_role(lines: pa.Table, orders: Orders, is_text: bool) -> dict[str, list[Any]]:
    columns, table = orders.columns, {}
    for role in ("customer", "basket", "item"):
        for name in columns.of_role(role):
            title = f"basket: {name}" if role == "basket" and len(columns.basket) > 1 else role
            is_id = role != "basket" or (len(columns.basket) == 1 and columns.basket[0].kind == "id")
            table[title] = values_in(_ids(lines, name, orders, is_text) if is_id else lines[name])
    others = [(role, getattr(columns, role)) for role in ("time", "quantity", "price", "revenue")]
    for role, name in (*others, *zip(orders.labels, columns.labels, strict=True)):
        if name:
            table.setdefault(role, values_in(lines[name]))
    return table


def _ids(lines: pa.Table, name: str, orders: Orders, is_text: bool) -> pa.Array:
    ids = checked_ids(lines[name], name, lambda _: orders.place, from_text=is_text)
    return integers_if_exact(ids) if is_text and ids.type == pa.large_string() else ids


def _joined(plan: JoinPlan, column: str, ids: pa.Array) -> tuple[dict[str, list[Any]], list[str]]:
    """The columns that the product table gives the lines with these `ids`, and notes on the join."""
    products = merge([ids])
    rows = find(ids, products)
    items, groups, notes, _ = join(plan, Items(products, None, None, {}, {}, 0), column, np.bincount(rows))
    columns = {"name": items.name} | items.labels
    if groups is not None:
        columns, rows = {"item": items.ids} | columns, groups[rows]
    table = {title: values_in(taken(values, rows)) for title, values in columns.items() if values is not None}
    return ({} if groups is None else {"product": values_in(ids)}) | table, notes


def _rows(orders: Orders, piece: Piece) -> pa.Table:
    names = stored_columns(piece.columns, piece.conditions, piece.rules)
    rows = orders.sample.with_rows(names, SHOWN_ROWS).table(names) if orders.sample else None
    if rows is not None and len(rows):
        return rows
    # A sample keeps quiet about a fault, and the reader names it.
    rows = next(piece.reader.batches(names), None)
    return pa.table({}) if rows is None else rows.slice(0, SAMPLE_ROWS)
