"""The user's orders, opened: which column holds what, and pieces for the workers."""

import os
from collections.abc import Sequence, Set
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from modmap.baskets.lines import line_readers, looks_like_lines
from modmap.baskets.options import Options
from modmap.graph.arrays import offsets_of
from modmap.io.columns import first_known, is_positional, named, quoted_names
from modmap.io.header import hints_of
from modmap.io.opened import OpenedTable, place_of, sample_of
from modmap.io.tables import open_table
from modmap.io.values import column_of
from modmap.io.where import parse_where
from modmap.settings import Settings, describe
from modmap.settings.declare import listed
from modmap_tasks.baskets.lines import ITEMS, FlagsReader, as_flag
from modmap_tasks.baskets.scan import OrderColumns
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_arrow, to_table
from modmap_tasks.execution.location import Location
from modmap_tasks.io.filters import Condition
from modmap_tasks.io.readers import Reader


def _spellings(stems: str, *endings: str) -> tuple[str, ...]:
    return tuple(stem + ending for ending in endings for stem in stems.split())


_IDS = ("id", "no", "nr", "num", "number", "code", "key")
_GOODS = "product item stock article sku"
# Names in lower case and without separators, the likeliest first.
_NAMES = (*_spellings(_GOODS, "name", "title", "description", "desc"), "lineitemname", "description", "title")
_KNOWN = {
    "basket": _spellings("basket order invoice transaction receipt cart bill ticket session", *_IDS, "")
    + _spellings("tid", ""),
    "item": _spellings(_GOODS, *_IDS)
    + _spellings("sku lineitemsku asin upc ean isbn product item article", "")
    + _NAMES
    + _spellings("items products", ""),
    "name": (*_NAMES, "product", "item", "article"),
    "quantity": _spellings("quantity qty quantityordered orderquantity orderqty lineitemquantity units", ""),
    "price": _spellings("unitprice price itemprice priceperunit lineitemprice saleprice", ""),
    "revenue": _spellings("revenue linetotal lineamount salesamount salesvalue sales", ""),
    "customer": _spellings("customer user member client shopper buyer household account", *_IDS, ""),
    "time": _spellings("order invoice transaction purchase event", "timestamp", "datetime", "date", "time")
    + _spellings("timestamp datetime orderedat purchasedat createdat date time ts day", ""),
}
_GROUPINGS = _spellings("department category productcategory subcategory aisle brand", "", "name")
_MOST_FLAGS = 20_000
_OWN_COLUMNS = ("node", "name", "baskets")


class Piece(NamedTuple):
    reader: Reader
    columns: OrderColumns
    conditions: tuple[Condition, ...]


@dataclass(frozen=True)
class Orders:
    """`columns` are those of the first piece; `labels` are the node table's names for its labels."""

    place: str
    pieces: list[Piece]
    columns: OrderColumns
    labels: list[str]
    guessed: str
    files: list[Location]
    skipped_rows: int = 0


def open_orders(orders: Any, options: Options, settings: Settings) -> Orders:
    """Open the input without reading its lines."""
    is_path = isinstance(orders, str | os.PathLike)
    if options.basket_per_line:
        if not is_path:
            raise InputError("basket_per_line reads text files; in a table, name a column of lists as `item`")
        return _open_lines(orders, settings)
    wants_columns = options.basket or options.item or options.name or options.keep or options.succession
    if isinstance(orders, list | tuple) and not wants_columns:
        orders = _baskets_as_table(orders)
    try:
        return _open_table(orders, options, settings)
    except InputError:
        if not is_path or wants_columns or not looks_like_lines(orders, settings):
            raise
    return _open_lines(orders, settings)


def _baskets_as_table(baskets: Sequence[Any]) -> pa.Table:
    if not baskets or not all(isinstance(basket, list | tuple | Set | np.ndarray) for basket in baskets):
        raise InputError("a list of baskets must hold a list or a set of items for each")
    if len(baskets) > 2 and all(isinstance(row, tuple) and len(row) == 2 for row in baskets):
        firsts, seconds = map(set, zip(*baskets, strict=True))
        if not firsts & seconds:
            raise InputError(
                "these pairs may be baskets of two items, or orders with an item each; give them as "
                'lists if they are baskets, and else give basket="1", item="2"'
            )
    offsets = to_arrow(offsets_of(list(map(len, baskets))))
    items = column_of([item for basket in baskets for item in basket])
    return to_table({ITEMS: pa.LargeListArray.from_arrays(offsets, items)})


def _names_orders(cells: Sequence[str]) -> bool:
    return bool(
        first_known(cells, _KNOWN["item"]) and first_known(cells, _KNOWN["basket"] + _KNOWN["customer"])
    )


def _open_flags(parts: Sequence[OpenedTable]) -> Orders | None:
    """A table with a column for each item, if that is what this is.

    Its first column may number the baskets.
    """
    first = parts[0]
    if (
        is_positional(first.names)
        or not first.readers
        or len(first.names) > _MOST_FLAGS
        or hasattr(getattr(first.readers[0], "table", None), "dask")
    ):
        return None
    sample = first.sample or sample_of(next(first.readers[0].batches(first.names), pa.table({})))
    are_flags = [all(as_flag(cell) is not None for cell in cells) for cells in zip_longest(*sample)]
    has_ids = bool(are_flags) and (
        not are_flags[0]
        or first.names[0].startswith("unnamed")
        or first_known(first.names[:1], _KNOWN["basket"] + ("id",)) is not None
    )
    if (
        len(are_flags) - has_ids < 2
        or not all(are_flags[1:])
        or not any(as_flag(cell) for row in sample for cell in row[1:])
    ):
        return None
    columns = OrderColumns(ITEMS)
    pieces = [
        Piece(FlagsReader(reader, opened.names[has_ids:]), columns, opened.conditions)
        for opened in parts
        for reader in opened.readers
    ]
    files = [opened.file for opened in parts if opened.file is not None]
    return Orders(
        place_of(parts), pieces, columns, [], "one basket a row, and one column for each item", files
    )


def _open_lines(orders: Any, settings: Settings) -> Orders:
    readers, columns = line_readers(orders, settings), OrderColumns(ITEMS)
    return Orders(
        describe(orders),
        [Piece(reader, columns, ()) for reader in readers],
        columns,
        [],
        f"one basket a line, items separated by {readers[0].delimiter!r}",
        [reader.file for reader in readers],
    )


def _open_table(orders: Any, options: Options, settings: Settings) -> Orders:
    given = [getattr(options, role) for role in _KNOWN] + (options.keep or "").split(",")
    by_number = any(name and name.isdigit() for name in given)
    parts = open_table(
        orders,
        settings.storage_options,
        conditions=parse_where(settings.where),
        expected=[name.strip() for name in given if name],
        hints=hints_of(settings)._replace(usually_header=not by_number, fits=_names_orders),
        snapshot=settings.snapshot,
    )
    filled = [opened for opened in parts if opened.readers] or parts[:1]
    try:
        columns, labels = _choose(filled[0], options)
    except InputError:
        if any(given) or options.succession or (flags := _open_flags(filled)) is None:
            raise
        return flags
    pieces = []
    for opened in filled:
        # The first file settles the columns, so that one with other columns is refused, not misread.
        found = [
            name and named(_names(opened), name, opened.place, "as in the first file")
            if role not in ("price", "revenue") or name in _names(opened)
            else None
            for role, name in zip(columns._fields, columns[:-1], strict=False)
        ]
        kept = tuple(
            named(_names(opened), name, opened.place, "as in the first file") for name in columns.labels
        )
        own = OrderColumns(*found, kept)  # type: ignore[arg-type, call-arg]
        pieces += [Piece(reader, own, opened.conditions) for reader in opened.readers]
    roles = dict(zip(columns._fields[:-1], columns[:-1], strict=True)) | dict(
        zip(labels, columns.labels, strict=True)
    )
    notes = dict.fromkeys(note for opened in filled for note in opened.notes)
    return Orders(
        place_of(parts),
        pieces,
        columns,
        labels,
        "; ".join([", ".join(f"{role} {name!r}" for role, name in roles.items() if name), *notes]),
        [opened.file for opened in parts if opened.file is not None],
        sum(opened.skipped_rows for opened in parts),
    )


def _names(opened: OpenedTable) -> list[str]:
    """A table's columns, and the keys of its Hive partition, which can hold the day or the shop."""
    return [*opened.names, *opened.partition_keys]


def _choose(opened: OpenedTable, options: Options) -> tuple[OrderColumns, list[str]]:
    """The columns that the user named, and the obvious ones for the rest."""
    names, place = _names(opened), opened.place
    roles = [role for role in _KNOWN if options.succession or role not in ("customer", "time")]
    chosen: dict[str, str | None] = {}
    for role in roles:
        if wanted := getattr(options, role):
            refused = wanted.lower() == "none" and wanted not in names
            chosen[role] = None if refused else named(names, wanted, place, f"--{role}")
    for role in roles:
        if role not in chosen:
            chosen[role] = first_known([name for name in names if name not in chosen.values()], _KNOWN[role])
    item, basket = chosen["item"], chosen["basket"]
    if len(opened.names) == 2 and bool(item) != bool(basket) and not options.succession:
        other = next((name for name in opened.names if name not in chosen.values()), None)
        item, basket = item or other, basket or other
    # Whether a column holds lists shows only when it is read.
    may_be_lists = item and not any(reader.is_text for reader in opened.readers)
    found = chosen | {"item": item, "basket": basket or may_be_lists}
    needed = ("item", "customer", "time") if options.succession else ("basket", "item")
    if missing := [role for role in needed if not found[role]]:
        raise InputError(
            f"{place}: cannot tell the {' and '.join(missing)} among the columns {quoted_names(names)}; give "
            + " and ".join(f"--{role} COLUMN" for role in missing)
            + ("" if options.succession else ", or --basket-per-line if each line lists one basket")
        )
    assert item is not None
    if item in (basket, chosen.get("customer")):
        raise InputError(f"{place}: column {item!r} cannot hold both the items and whose they are")
    labels = {"name": chosen["name"]} if chosen["name"] else {}
    for name in _kept(names, options.keep, place):
        if options.keep or name not in (item, basket, chosen["name"]):
            labels[f"{name}_" if name in _OWN_COLUMNS else name] = name
    columns = OrderColumns(
        item,
        basket,
        chosen["quantity"],
        chosen.get("customer"),
        chosen.get("time"),
        chosen["price"],
        chosen["revenue"],
        tuple(labels.values()),
    )
    return columns, list(labels)


def _kept(names: Sequence[str], keep: str | None, place: str) -> list[str]:
    if keep is None:
        return [name for name in names if first_known([name], _GROUPINGS)]
    return [named(names, name, place, "--keep") for name in listed(keep, names)]
