"""Where a table starts among the first rows of a file or worksheet, and whether it has a header."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from modmap.io.guessing import column_names as columns
from modmap.settings.reading import ReadingSettings
from modmap_tasks.errors import InputError

_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_END_FIRST = re.compile(r"(?i)(source|target|src|dst|from|to)[_ ]")
_MOST_TITLE_ROWS = 30
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class Hints(NamedTuple):
    """What the user said about a file; None leaves it to be guessed.

    `expected` are column names. `usually_header` settles a first row that could be either.
    """

    encoding: str | None = None
    separator: str | None = None
    header: bool | None = None
    sheet: str | None = None
    expected: tuple[str, ...] = ()
    usually_header: bool = False
    bipartite: bool = False
    # For order lines, which can start with an id such as #1001: whether a row names their columns.
    fits: Callable[[Sequence[str]], bool] | None = None


class Row(NamedTuple):
    line: int
    cells: list[str]
    after_gap: bool = False


class Heading(NamedTuple):
    """The data starts at `rows[start]`."""

    names: tuple[str, ...]
    start: int
    has_header: bool
    notes: list[str]


def hints_of(settings: ReadingSettings) -> Hints:
    separator = settings.separator
    if separator is not None:
        separator = _SEPARATOR_NAMES.get(separator.lower(), separator)
        if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0':
            raise InputError(f"--separator must be one ASCII character, tab or space, not {separator!r}")
    if settings.encoding is not None:
        try:
            "a".encode(settings.encoding)
        except (LookupError, ValueError):
            raise InputError(f"--encoding: no encoding is called {settings.encoding!r}") from None
    header = None if settings.header is None else settings.header == "yes"
    return Hints(settings.encoding, separator, header, settings.sheet, bipartite=bool(settings.bipartite))


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def usual_width(rows: Sequence[Sequence[str]]) -> int:
    """The most frequent number of fields; of two, the larger."""
    return max(Counter(map(len, rows)).items(), key=lambda item: item[::-1])[0]


def find_heading(rows: Sequence[Row], hints: Hints) -> Heading:
    """Read the first rows of a table, none of which is blank."""
    first = _after_title(rows, hints)
    notes = [f"{first} title line{'s' * (first > 1)} skipped"] if first else []
    top, body = rows[first].cells, [row.cells for row in rows[first + 1 :]]
    has_header = _is_header(top, body, hints) if hints.header is None else hints.header
    if has_header is None:
        has_header = hints.usually_header and len(top) > 1
        role = "a header" if has_header else "data, not as a header"
        notes.append(f"line {rows[first].line} taken as {role} (--header)")
    if not has_header:
        width = usual_width([top, *body])
        return Heading(columns.unnamed(max(width, min(len(top), 2))), first, False, notes)
    is_ruled = bool(body) and is_rule(body[0])
    return Heading(columns.distinct_names(top), first + 1 + is_ruled, True, notes)


def is_rule(cells: Sequence[str]) -> bool:
    """Whether a row is the line that consoles and Markdown draw under a header."""
    return re.fullmatch(r"[-=_+:|─━┼ ]{3,}", "".join(cells)) is not None


def _after_title(rows: Sequence[Row], hints: Hints) -> int:
    """The index of the first row that belongs to the table."""
    cells = [row.cells for row in rows]
    filled = [sum(map(bool, row)) for row in cells]
    for index in range(min(len(rows), _MOST_TITLE_ROWS)):
        if hints.header is not False and _names_known(cells[index], hints):
            set_apart = rows[index].after_gap or max(filled[:index], default=0) < filled[index]
            # The rows around a header that was only joined in have their numbers in the same places.
            above, below = (list(map(is_number, cells[i % len(cells)])) for i in (index - 1, index + 1))
            is_inside = _recurs(cells[index], cells) or (any(above) and above == below)
            if not index or (not is_inside and (set_apart or columns.names_ends(cells[index], surely=True))):
                return index
    width = usual_width(cells)
    for index in range(min(len(rows), _MOST_TITLE_ROWS)):
        if len(cells[index]) == width and filled[index] >= min(width, 2):
            title = cells[:index]
            wordy = not any(is_number(row[0]) for row in title)
            set_apart = rows[index].after_gap or all(map(is_number, cells[index][:2]))
            under_title = max(filled[:index], default=0) == 1 and (
                all(len(row) == 1 for row in title) or _is_header(cells[index], cells[index + 1 :], hints)
            )
            return index if under_title or (wordy and set_apart) else 0
    return 0


def _expected_names(hints: Hints) -> set[str]:
    """The columns that the user gave by name, in lower case."""
    return {name.lower() for name in hints.expected if not name.isdigit()} - {"none"}


def _names_known(cells: Sequence[str], hints: Hints) -> bool:
    expected = _expected_names(hints)
    return columns.names_ends(cells) or (bool(expected) and expected <= {cell.lower() for cell in cells})


def _is_header(top: Sequence[str], body: Sequence[Sequence[str]], hints: Hints) -> bool | None:
    """None if nothing tells."""
    expected = _expected_names(hints)
    if columns.names_ends(top, surely=True) or expected & {cell.lower() for cell in top}:
        return True
    if body and is_rule(body[0]):
        return True
    # A value of `source_type` can be the name of another column.
    typed = [name for pair in columns.paired_by_stem(top[:50]) for name in pair[:2] if _END_FIRST.match(name)]
    if typed and not any(map(is_number, top)) and not _recurs(typed, body):
        return True
    if (
        list(top) == list(map(str, range(len(top))))
        and any(row[1:] for row in body)
        and not any(is_number(cell) for row in body for cell in row[:2])
    ):
        return True
    if len(top) > 2 and not top[0] and all(top[1:]) and _is_over_row_names(top, body):
        return True
    if len(top) > 1 and columns.placed_columns(top) and _stands_alone(top, body):
        return True
    body = [row for row in body if row != top]
    if any(map(is_number, top[:3])) or _recurs(top, body):
        return False
    below = [[row[i] for row in body if len(row) > i and row[i]] for i in range(len(top))]
    if any(name and values and _differs(name, values) for name, values in zip(top, below, strict=True)):
        return True
    return True if columns.is_header(top) else None


def _is_over_row_names(top: Sequence[str], body: Sequence[Sequence[str]]) -> bool:
    """R and pandas write the rows' names or numbers first, and leave the corner above them empty."""
    if list(top[1:]) == list(map(str, range(len(top) - 1))):
        return True
    firsts, cells = [row[0] for row in body], {cell for row in body for cell in row}
    is_numbered = bool(firsts) and all(map(str.isdecimal, firsts)) and len(set(firsts)) == len(firsts)
    return is_numbered and not any(is_number(cell) or cell in cells for cell in top[1:])


def _stands_alone(top: Sequence[str], body: Sequence[Sequence[str]]) -> bool:
    """Whether names such as X1 and X2 are unlike all values, so that they are no nodes."""
    prefix = top[0].rstrip("0123456789")
    cells = [cell for row in body for cell in row]
    return bool(prefix and cells) and not any(re.fullmatch(r"[^\W\d]+\d+", cell) for cell in cells)


def _recurs(row: Sequence[str], others: Sequence[Sequence[str]]) -> bool:
    """Whether one of a row's first two cells is a node in other rows."""
    return bool({cell for other in others if other != row for cell in other[:2]} & set(row[:2]) - {""})


def _differs(name: str, values: Sequence[str]) -> bool:
    """Whether a column holds numbers, dates or codes, under a word."""
    if not is_number(name) and sum(map(is_number, values)) > 0.9 * len(values):
        return True
    return len(values) > 4 and not re.search(r"\d", name) and all(re.search(r"\d", cell) for cell in values)
