"""Whether the cells of a column are single ids, or lists of them."""

from collections import Counter, defaultdict
from typing import NamedTuple

from modmap.io.guessing.column import Column
from modmap.io.guessing.column_names import first_known
from modmap.io.guessing.order_names import ITEM_LISTS
from modmap_tasks.io.formats.nested import Listed, entries_of, is_bracketed

# Names hold the last two marks as well.
_PLAIN_MARKS, _MARKS = (";", "|"), (";", "|", ",", " ")
_LEAST_SHARE = 0.05


class Lists(NamedTuple):
    """A column that seems to hold lists, with one of them. Unless that is `sure`, it is only a doubt."""

    listed: Listed
    example: str
    sure: bool

    @property
    def note(self) -> str:
        mark = self.listed.separator
        return f"column {self.listed.column!r} holds lists" + f", split at {mark!r}" * bool(mark)

    @property
    def doubt(self) -> str:
        return f"column {self.listed.column!r} seems to list several in a cell, as in {self.example[:60]!r}"


def lists_among_ends(column: Column, other: Column) -> Lists | None:
    """The entries of lists are nodes elsewhere. Paths and names with such marks stand at both ends."""
    for mark in (None, *_MARKS):
        cells = _split(column, mark)
        several = {cell: entries for cell, entries in cells.items() if len(entries) > 1}
        is_rare = sum(column.counts[cell] for cell in several) <= _LEAST_SHARE * len(column.filled)
        if not several or (is_rare and mark not in _PLAIN_MARKS):
            continue
        if any(len(entries) > 1 for entries in _split(other, mark).values()):
            continue
        rows = [(several[own], its) for own, its in column.beside(other) if own in several]
        # As `Paris, Texas` holds the Texas that it is linked to.
        if 2 * sum(its in entries for entries, its in rows) > len(rows):
            continue
        lengths = len({len(entries) for entries in cells.values()})
        alone = column.distinct if mark in _PLAIN_MARKS else set()
        as_nodes = _share(several, other.distinct | alone)
        recurring = _share(several, other.distinct | _moving(cells)) if lengths > 1 and not is_rare else 0
        # Among very many nodes, the few in a sample do not recur.
        are_loose = not is_rare and sum(map(len, several.values())) > 2 and _are_loose_ids(several, other)
        if mark is None:
            sure = as_nodes >= 0.5 or (lengths > 1 and all(map(is_bracketed, cells)))
            doubtful = recurring >= 0.3 or (are_loose and lengths > 1)
        elif mark in _PLAIN_MARKS:
            sure, doubtful = max(as_nodes, recurring) >= 0.6, recurring >= 0.25 or (are_loose and lengths > 1)
        else:
            sure = as_nodes >= 0.8 and lengths > 1
            is_mark = mark == "," or not column.is_wordy
            doubtful = as_nodes >= 0.6 or (is_mark and (recurring >= 0.6 or (are_loose and lengths > 3)))
        if sure or doubtful:
            return Lists(Listed(column.name, mark), next(iter(several)), sure)
    return None


def lists_of_items(column: Column, baskets: Column | None) -> Lists | None:
    """Text is split only where each basket has a single row, so that nothing would be linked otherwise."""
    if column.is_typed_list:
        return Lists(Listed(column.name), "", True)
    is_single = baskets is None or len(baskets.distinct) == len(baskets.filled)
    for mark in (None, *_MARKS) if is_single else [None]:
        cells = _split(column, mark)
        several = {cell: entries for cell, entries in cells.items() if len(entries) > 1}
        if not several and not (mark is None and column.holds_lists and baskets is None):
            continue
        if mark is None:
            sure = 2 * sum(map(is_bracketed, cells)) >= len(cells)
        else:
            recurring = _share(several, _moving(cells))
            is_plural = first_known([column.name], ITEM_LISTS) is not None
            is_plain = mark in _PLAIN_MARKS or (mark == "," and (recurring >= 0.3 or is_plural))
            sure = (is_plain or (recurring >= 0.6 and not column.is_wordy)) and 5 * len(several) >= len(cells)
        if sure:
            return Lists(Listed(column.name, mark), "", sure)
    return None


def _split(column: Column, mark: str | None) -> dict[str, list[str]]:
    """The entries of each different cell. Without a mark, those of lists in brackets."""
    if column.is_dates or (column.is_numbers and mark != ","):
        return {}
    if mark:
        return {cell: list(filter(None, map(str.strip, cell.split(mark)))) for cell in column.counts}
    try:
        return {cell: list(map(str, entries_of(cell))) for cell in column.counts}
    except ValueError:
        return {}


def _are_loose_ids(cells: dict[str, list[str]], other: Column) -> bool:
    """Whether entries are as short as the other end's ids, and are not the recurring parts of a path."""
    most = max((value.count(" ") for value in other.distinct), default=0)
    placed = Counter(pair for entries in cells.values() for pair in enumerate(entries))
    fixed = {entry for (_, entry), count in placed.items() if count > 1} - _moving(cells)
    short = {entry for _, entry in placed if entry.count(" ") <= most}
    return _share(cells, short) >= 0.9 and _share(cells, fixed) < 0.3


def _moving(cells: dict[str, list[str]]) -> set[str]:
    """The entries that stand at different places. The parts of a path or a code keep theirs."""
    places = defaultdict(set)
    for entries in cells.values():
        for place, entry in enumerate(entries):
            places[entry].add(place)
    return {entry for entry, found in places.items() if len(found) > 1}


def _share(cells: dict[str, list[str]], known: set[str]) -> float:
    entries = [entry for some in cells.values() for entry in some]
    return sum(entry in known for entry in entries) / len(entries)
