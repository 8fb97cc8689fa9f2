"""Text with one basket a line: whether it has a header, and which first fields hold no items."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from modmap.io.formats.header import is_number
from modmap.io.guessing.column import HANDFUL, Column
from modmap.io.guessing.column_names import first_known
from modmap.io.guessing.order_names import ITEM_LISTS, KNOWN

Rows = Sequence[Sequence[str]]
_NUMBERED = re.compile(r"(.*?)(\d+)")
_ITEM = re.compile(r"(?i)(item|product|article|sku)s?[\W_]*")
_MOST_LEADING = 4


class Shape(NamedTuple):
    """`leading` says for each field before the items what it holds."""

    has_header: bool
    leading: list[str]


def shape_of_lines(rows: Rows, has_header: bool | None) -> Shape:
    """`has_header` is what the user said."""
    if not rows:
        return Shape(bool(has_header), [])
    top = rows[0]
    if has_header is not False and (start := numbered_from(rows)) is not None:
        return Shape(True, [f"column {name!r} stands before the items" for name in top[:start]])
    if has_header is None:
        is_titled = first_known(top[-1:], (*ITEM_LISTS, *["basket"] * (len(top) == 1)))
        is_new = not any(cell in top for row in rows[1:] for cell in row)
        below = _leading(rows[1:])
        # Words stand above the numbers or dates that all other lines start with.
        is_above = len(below) > len(_leading(rows)) and not re.search(r"\d", top[0])
        has_header = bool(is_titled and (len(top) == 1 or is_new)) or (is_new and is_above)
    leading = _leading(rows[has_header:])
    roles = KNOWN["basket"] + KNOWN["customer"] + KNOWN["time"] + ("id",)
    while has_header and len(leading) < len(top) - 1 and first_known([top[len(leading)]], roles):
        leading.append(f"column {top[len(leading)]!r} stands before the items")
    return Shape(has_header, leading)


def numbered_from(rows: Rows, *, surely: bool = False) -> int | None:
    """Where a header such as `Count, Item 1, Item 2` starts to number its columns; `surely`, as items."""
    top, body = rows[0], [cell for row in rows[1:] for cell in row]
    last = _NUMBERED.fullmatch(top[-1])
    if last is None or len(last[2]) > 5:
        return None
    stem, number, start = last[1], int(last[2]), len(top) - 1
    while start and top[start - 1] == f"{stem}{number - 1}":
        start, number = start - 1, number - 1
    is_item = _ITEM.fullmatch(stem) is not None
    if len(top) - start < 2 or number > 1 or (surely and not is_item):
        return None
    if is_item and " " in stem and not set(top) & set(body):
        return start
    # Items can be called P1 and P2 as well, but then others are called alike.
    alike = re.compile((re.escape(stem) if is_item else ".*") + r"\d+")
    items = [cell for row in rows[1:] for cell in row[start:]]
    is_widest = len(top) >= max(map(len, rows))
    return start if items and is_widest and not any(map(alike.fullmatch, items)) else None


def _leading(rows: Rows) -> list[str]:
    found: list[str] = []
    for place in range(_MOST_LEADING):
        if len(rows) < 2 or any(len(row) <= place for row in rows):
            break
        rest = [row[place + 1 :] for row in rows]
        what = _not_items(Column("", [row[place] for row in rows]), rest)
        if what is None:
            break
        found.append(f"field {place + 1} {what}")
    return found


def _not_items(field: Column, rest: Rows) -> str | None:
    """What a field of all lines holds, if it is unlike the items after it."""
    items = Column("", [cell for row in rest for cell in row])
    if not items.filled:
        return None
    is_unlike = (
        not items.is_numbers
        and field.is_numbers
        and 5 * sum(map(is_number, items.filled)) < len(items.filled)
    )
    sizes = [sum(map(bool, row)) for row in rest]
    if field.integers == sizes and (is_unlike or (len(set(sizes)) > 1 and len(sizes) > 3)):
        return "counts the items"
    if field.is_dates and not items.is_dates:
        return "holds times"
    if field.distinct & items.distinct:
        return None
    if is_unlike and (field.is_unique or len(field.cells) > HANDFUL):
        return "holds numbers, and the items do not"
    codes = [_NUMBERED.fullmatch(cell) for cell in field.filled]
    if all(codes) and len({code[1] for code in codes if code}) == 1 and not items.is_unique:
        numbers = Column("", [str(int(code[2][-18:])) for code in codes if code])
        if numbers.is_counter and (items.is_words or len(field.cells) > HANDFUL):
            return "numbers the baskets"
    return None
