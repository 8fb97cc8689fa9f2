"""The user's orders, opened: which column holds what, and pieces for the workers."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from modmap.baskets.lines import line_readers, looks_like_lines
from modmap.baskets.options import Options
from modmap.io.columns import first_known, named, quoted_names
from modmap.io.header import hints_of
from modmap.io.opened import OpenedTable, place_of
from modmap.io.tables import open_table
from modmap.io.where import parse_where
from modmap.settings import Settings, describe
from modmap_tasks.baskets.lines import ITEMS
from modmap_tasks.baskets.scan import OrderColumns
from modmap_tasks.errors import InputError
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
    "customer": _spellings("customer user member client shopper buyer household account", *_IDS, ""),
    "time": _spellings("order invoice transaction purchase event", "timestamp", "datetime", "date", "time")
    + _spellings("timestamp datetime orderedat purchasedat createdat date time ts day", ""),
}
_GROUPINGS = _spellings("department category productcategory subcategory aisle brand", "", "name")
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
    try:
        return _open_table(orders, options, settings)
    except InputError:
        wants_columns = options.basket or options.item or options.name or options.keep or options.succession
        if not is_path or wants_columns or not looks_like_lines(orders, settings):
            raise
    return _open_lines(orders, settings)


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
        hints=hints_of(settings)._replace(usually_header=not by_number),
    )
    filled = [opened for opened in parts if opened.readers] or parts[:1]
    columns, labels = _choose(filled[0], options)
    pieces = []
    for opened in filled:
        # The first file settles the columns, so that one with other columns is refused, not misread.
        found = [
            name and named(_names(opened), name, opened.place, "as in the first file")
            for name in columns[:-1]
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
    keys = getattr(opened.readers[0], "constants", {}) if opened.readers else {}
    return list(dict.fromkeys([*opened.names, *keys]))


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
        item, basket, chosen["quantity"], chosen.get("customer"), chosen.get("time"), tuple(labels.values())
    )
    return columns, list(labels)


def _kept(names: Sequence[str], keep: str | None, place: str) -> list[str]:
    if keep is None:
        return [name for name in names if first_known([name], _GROUPINGS)]
    if keep.lower() == "none" and keep not in names:
        return []
    return [named(names, name, place, "--keep") for name in re.split(r"\s*,\s*", keep)]
