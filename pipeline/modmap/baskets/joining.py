"""The products of the orders with the columns of the product table, or gathered into a coarser level."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.baskets.items import Items, typed
from modmap.baskets.join_plan import JoinPlan
from modmap.baskets.matching import key_of_table, matched
from modmap.baskets.product_table import TEXT, Rows, taken
from modmap.io.guessing.order_items import column_called, grouping_columns, name_column
from modmap_tasks.baskets.labels import to_flags, winners
from modmap_tasks.errors import InputError, warn
from modmap_tasks.execution.columns import to_arrow, to_table
from modmap_tasks.io.nodes import ids as node_ids

# A guessed column describes a coarser item if this share of the lines have their item's value in it.
_FITTING = 0.9
# A table that leaves out more of the lines is stale, or spells its ids in another way.
_LACKING = 0.02


class Joined(NamedTuple):
    """At a coarser level, `groups` has each product's item, or -1 if its lines are among the `dropped`."""

    items: Items
    groups: np.ndarray | None
    notes: list[str]
    dropped: int


def join(plan: JoinPlan, products: Items, column: str, lines: np.ndarray) -> Joined:
    """The orders name the `products` in `column`, and have so many `lines` of each."""
    options, place = plan.options, plan.table.place
    key = key_of_table(plan, column, products.ids)
    level = None if plan.level == key else plan.level
    others = [name for name in plan.table.names if name != key]
    name = plan.name if options.name else name_column(others, level)
    kept = (
        [n for n in grouping_columns(others) if n not in (level, name)] if options.keep is None else plan.keep
    )
    kept = [own for own in kept if level or own != name or own.lower() != "name"]
    if clash := column_called(kept, "node"):
        raise InputError(
            f"{place}: column {clash!r} cannot be kept, since that is the name of the items' ids"
        )
    table = plan.table.read(list(filter(None, [key, level, name, *kept])))
    match = matched(table, key, column, products.ids, place)
    found = {own: match.values(table.labels(own), own, table) for own in filter(None, [name, *kept])}

    labels = dict(products.labels)
    for own in kept:
        values = (
            typed(found[own], plan.table.semicolons)
            if table.is_text and found[own].type in TEXT
            else found[own]
        )
        labels[own] = _filled(values, labels.pop(column_called(list(labels), own) or own, None))
    names = found[name].cast(pa.large_string()) if name else products.name
    if name and not level:
        names = _filled(names, products.name)
    elif name and level and not options.name and _variety(table, name) > _variety(table, level):
        # These are the names of products, even if only one of each type was sold.
        names = None
    items = products._replace(name=names, labels=labels, reserved=kept)

    notes: list[str] = []

    def joined(items: Items, groups: np.ndarray | None = None, dropped: int = 0) -> Joined:
        roles = [("item", level), ("name", None if items.name is None else name)]
        roles += [(own, own) for own in kept if own in items.labels]
        given = ", ".join(f"{role} {own!r}" for role, own in roles if own)
        return Joined(
            items,
            groups,
            [f"joined {place} by {column!r} = {key!r}" + f": {given}" * bool(given), *notes],
            dropped,
        )

    unlisted = match.rows < 0
    if level is None:
        _report(notes, unlisted, f"are not in {place}", products, lines, dropped=False)
        return joined(items)
    kinds = match.values(table.ids(level, is_key=False), level, table)
    if kinds.null_count == len(kinds):
        raise InputError(f"{place}: column {level!r} (--item) is empty for every product of the orders")
    has_kind = to_flags(kinds.is_valid())
    _report(notes, unlisted, f"are not in {place}", products, lines, dropped=True)
    _report(notes, ~has_kind & ~unlisted, f"have no {level!r} in {place}", products, lines, dropped=True)
    ids, groups = node_ids.merge([kinds.drop_null()]), np.full(len(kinds), -1, np.int32)
    groups[has_kind] = node_ids.find(kinds.drop_null(), ids)
    return joined(_gathered(items, ids, groups, lines, plan), groups, int(lines[~has_kind].sum()))


def _variety(table: Rows, column: str) -> int:
    return len(table.labels(column).drop_null().unique())


def _filled(values: pa.Array, from_orders: pa.Array | None) -> pa.Array:
    """The orders still describe a product that the table lacks."""
    if from_orders is None or (from_orders.type != values.type and values.null_count < len(values)):
        return values
    return pc.coalesce(values.cast(from_orders.type), from_orders)


def _report(
    notes: list[str], lacking: np.ndarray, cause: str, products: Items, lines: np.ndarray, *, dropped: bool
) -> None:
    if lacking.any():
        example, share = products.ids[np.argmax(lines * lacking)].as_py(), lines[lacking].sum() / lines.sum()
        words = f"{np.count_nonzero(lacking):,} products, such as {example!r}, {cause}"
        if share > _LACKING:
            warn(
                f"{words}; their lines, {share:.0%} of all, "
                + ("are dropped" if dropped else "count all the same")
            )
        else:
            notes.append(words)


def _gathered(products: Items, ids: pa.Array, groups: np.ndarray, lines: np.ndarray, plan: JoinPlan) -> Items:
    """Sales add up, and a label is the one that most lines have.

    A guessed label is left out unless it fits the level: one product's name is not that of its type.
    """
    inside, disputed = np.flatnonzero(groups >= 0), [0]

    def label(values: pa.Array, fitting: float) -> pa.Array | None:
        texts = values.cast(pa.large_string())
        rows = inside[to_flags(texts.is_valid())[inside]]
        own = texts.take(to_arrow(rows))
        won, rivals = winners(to_table({"item": groups[rows], "label": own, "count": lines[rows]}), len(ids))
        agree = to_flags(pc.equal(own, won.take(to_arrow(groups[rows]))))
        if lines[rows][agree].sum() < fitting * lines[rows].sum():
            return None
        disputed.append(rivals)
        examples = np.full(len(ids), -1)
        examples[groups[rows[agree]]] = rows[agree]
        return taken(values, examples)

    name = None if products.name is None else label(products.name, 0 if plan.options.name else 1)
    labels = {
        title: won
        for title, values in products.labels.items()
        if title.lower() != (plan.level or "").lower() or plan.options.keep
        if (won := label(values, _FITTING if plan.options.keep is None else 0)) is not None
    }
    amounts = {
        title: np.bincount(groups[inside], totals[inside], len(ids)).round(6).astype(totals.dtype)
        for title, totals in products.amounts.items()
    }
    return Items(ids, None, name, labels, amounts, max(disputed), products.reserved)
