"""The columns of a product table: which has the orders' products, and which are worth keeping."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from modmap.io.guessing.choice import DoubtError
from modmap.io.guessing.column_names import first_known, is_id_name, key_of, quoted_names
from modmap.io.guessing.order_names import GROUPINGS, ITEM_CODES, KNOWN, fitting

_NAMES = (*KNOWN["name"], "name")
KEY_HINT = "name both with --items-key ORDERS_COLUMN=TABLE_COLUMN"


def column_called(names: Sequence[str], wanted: str | None) -> str | None:
    """In that case, or else in any."""
    fitting = [name for name in names if wanted and name.lower() == wanted.lower()]
    return wanted if wanted in fitting else next(iter(fitting), None)


def names_products(cells: Sequence[str]) -> bool:
    """Whether a row is the header of a product table, and not that of order lines."""
    has_key = first_known(cells, (*KNOWN["item"], "id", "code"))
    return bool(has_key and not first_known(cells, KNOWN["basket"]))


def shared_key(orders: Sequence[str], table: Sequence[str]) -> str | None:
    """The column of the orders to join by, where the usual guess of the item would miss it.

    >>> shared_key(["order", "product_id", "sku"], ["SKU", "type"])
    'sku'
    >>> shared_key(["bon", "artikel"], ["artikel", "gruppe"])
    'artikel'
    """
    shared = [name for name in orders if first_known(table, [key_of(name)])]
    if known := fitting(orders, KNOWN["item"]):
        codes = fitting(shared, ITEM_CODES)
        return codes[0] if codes and known[0] not in shared else None
    # Each table's `id` numbers its own rows.
    shared = [name for name in shared if key_of(name) not in ("id", "name") and not _is_unnamed(name)]
    return shared[0] if len(shared) == 1 else None


def key_by_values(
    names: Sequence[str], rows_by: Callable[[str], tuple[np.ndarray, bool] | None], place: str, example: str
) -> str:
    """The one column that has most products. Small numbers match by chance, so a rival means doubt.

    `rows_by` gives each product's row or -1, and whether the ids are numbers; None for a column of no ids.
    """
    found = {name: match for name in names if (match := rows_by(name))}
    good = [name for name, (rows, _) in found.items() if 2 * np.count_nonzero(rows >= 0) > len(rows)]
    good.sort(key=lambda name: not is_id_name(name))
    if not good:
        raise DoubtError(
            f"{place}: none of its columns {quoted_names(names)} has most of the products that the orders "
            f"name, such as {example}; {KEY_HINT}"
        )
    rows, is_number = found[good[0]]
    if rivals := [name for name in good if not np.array_equal(found[name][0], rows)]:
        raise DoubtError(
            f"{place}: both {good[0]!r} and {rivals[0]!r} match the products of the orders; name the right "
            "one with --items-key"
        )
    if is_number and (_is_unnamed(good[0]) or not (is_id_name(good[0]) or good[0] == names[0])):
        raise DoubtError(
            f"{place}: column {good[0]!r} may match the products of the orders by chance; {KEY_HINT}"
        )
    return good[0]


def name_column(names: Sequence[str], level: str | None) -> str | None:
    """
    >>> name_column(["title", "aisle_id", "aisle"], "aisle_id"), name_column(["title", "aisle"], None)
    ('aisle', 'title')
    """
    stem = re.sub("(id|code|no|key)$", "", key_of(level or ""))
    own = (f"{stem}name", f"{stem}description", stem) if stem else ()
    return first_known([name for name in names if name != level], (*own, *_NAMES))


def grouping_columns(names: Sequence[str]) -> list[str]:
    return [name for name in names if key_of(name) in (*GROUPINGS, "producttype")]


def _is_unnamed(name: str) -> bool:
    return name.lower().startswith("unnamed")
