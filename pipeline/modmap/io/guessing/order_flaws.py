"""What speaks against a column as that of the baskets, or of the items."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from modmap.io.guessing.choice import Flaw
from modmap.io.guessing.column import HANDFUL, Column
from modmap.io.guessing.column_names import key_of

_MANY_ROWS = 20


def emptiness(column: Column) -> Flaw | None:
    return Flaw(f"{column.name!r} is empty", fatal=True) if column.cells and column.gaps == 1 else None


def basket_flaw(column: Column, rivals: Sequence[Column], *, needs_groups: bool) -> Flaw | None:
    """Baskets need not have several lines where lines hold lists, or where a customer's visits are linked."""
    if flaw := emptiness(column):
        return flaw
    name, groups = column.name, [rival for rival in rivals if rival.gaps < 1 and not rival.is_unique]
    if column.gaps and any(_fills_gaps(rival, column) for rival in groups):
        return Flaw(f"{name!r} has gaps")
    finer = [rival for rival in rivals if rival.gaps < 0.5 and len(rival.distinct) > len(column.distinct)]
    is_kind = column.is_words and len(column.distinct) <= HANDFUL
    if any(not rival.is_unique or not needs_groups for rival in finer):
        is_coarse = is_kind and any(len(rival.distinct) >= 2 * len(column.distinct) for rival in finer)
        if (len(column.distinct) == 1 and len(column.filled) > 1) or is_coarse:
            return Flaw(f"{name!r} is nearly constant", fatal=True)
    is_session = key_of(name).startswith("session")
    if is_session and any(_recurs(rival, None) and rival.determines(column) for rival in finer):
        return Flaw(f"{name!r} spans several orders")
    if column.is_dates and any(not rival.is_dates for rival in groups):
        return Flaw(f"{name!r} holds times")
    if any(numbers_lines_of(column, rival) for rival in groups):
        return Flaw(f"{name!r} numbers the lines of each order")
    if needs_groups and column.is_unique:
        if column.gaps > 0.2 and column.cells[0] is not None and len(column.filled) > 2:
            return Flaw(f"{name!r} is filled in only one line of each order", fatal=True)
        # In a sample of shuffled lines, no column of baskets repeats much.
        if any(_recurs(rival, None) for rival in groups):
            return Flaw(f"{name!r} has another value in each line")
    return None


def groups_lines(column: Column) -> bool:
    """Whether it has a code in every line, and lines with the same code stand together."""
    runs = [value for value, _ in groupby(column.cells)]
    is_code = not (column.gaps or column.is_dates or column.is_wordy or column.is_measurements)
    return (
        is_code and 1 < len(column.distinct) < len(column.cells) and len(runs) <= 1.05 * len(column.distinct)
    )


def item_flaw(
    column: Column, rivals: Sequence[Column], baskets: Column | None, unknown: Sequence[Column] = ()
) -> Flaw | None:
    """A rival must contradict it: the first items of a small shop may well be 1, 2 and 3.

    The `unknown` columns have no role by their names.
    """
    if flaw := emptiness(column):
        return flaw
    name, full = column.name, [rival for rival in rivals if rival.gaps < 0.5]
    if column.gaps > 0.5 and full:
        return Flaw(f"{name!r} is mostly empty")
    if column.is_nearly_constant and any(_varies_where_constant(rival, column) for rival in full):
        return Flaw(f"{name!r} is nearly constant")
    # Shops call a line of an order an item, and what is sold a product.
    may_be_line = key_of(name.rpartition(".")[2]).startswith(("item", "id"))
    if may_be_line:
        full += [other for other in unknown if baskets and _may_be_items(other, baskets)]
    is_place = (
        baskets and (may_be_line or len(column.filled) >= _MANY_ROWS) and numbers_lines_of(column, baskets)
    )
    if is_place and any(not column.determines(rival) for rival in full):
        return Flaw(f"{name!r} numbers the lines of each order", fatal=True)
    is_serial = column.is_unique and (may_be_line or (column.is_counter and len(column.filled) > HANDFUL))
    if is_serial and any(_recurs(rival, baskets) for rival in full):
        is_sure = column.is_ascending or len(column.filled) >= _MANY_ROWS
        return Flaw(f"{name!r} has another value in each line", fatal=is_sure)
    return None


def numbers_lines_of(column: Column, baskets: Column) -> bool:
    """Whether it starts anew in each basket, as 1, 2, 3 or 10, 20, 30.

    The ends of a sample cut through baskets, and lines can have been deleted.
    """
    if not column.integers or column.gaps:
        return False
    lines = defaultdict(list)
    for number, basket in zip(column.integers, baskets.cells, strict=True):
        lines[basket].append(number)
    start = min(column.integers)
    step = 10 if start == 10 else 1
    counted = [sorted(own) == list(range(start, start + step * len(own), step)) for own in lines.values()]
    is_telling = start in (0, 1, 10) and len(lines) > 1 and len(column.integers) > len(lines)
    return is_telling and sum(counted) >= 0.9 * len(counted)


def _fills_gaps(rival: Column, column: Column) -> bool:
    """Whether it has the same baskets, and also those that `column` lacks altogether or in later lines.

    A session that has views before its purchase is no such rival.
    """
    if rival.gaps >= column.gaps or not (rival.determines(column) and column.determines(rival)):
        return False
    states = defaultdict(list)
    for basket, cell in zip(rival.cells, column.cells, strict=True):
        states[basket].append(cell is not None)
    is_tidy = all(all(own) or not any(own[1:]) for own in states.values())
    return is_tidy and not key_of(rival.name).startswith(("session", "cart"))


def _varies_where_constant(rival: Column, column: Column) -> bool:
    usual = column.counts.most_common(1)[0][0]
    beside = Column("", [its for own, its in column.beside(rival) if own == usual])
    return len(beside.distinct) > 2 or (
        len(beside.distinct) == 2 == len(rival.distinct) > len(column.distinct)
    )


def _may_be_items(column: Column, baskets: Column) -> bool:
    """Unlike a colour or a note, an item seldom comes twice in a basket."""
    lines = column.beside(baskets)
    return len(column.distinct) > 2 and len(set(lines)) > 0.9 * len(lines) and not baskets.determines(column)


def _recurs(rival: Column, baskets: Column | None) -> bool:
    """Whether values come again, as the products of different baskets do."""
    varies = baskets is None or not baskets.determines(rival)
    return varies and 1 < len(rival.distinct) <= 0.85 * len(rival.filled)
