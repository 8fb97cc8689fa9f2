"""The dialect of a delimited text file, guessed from its first lines."""

import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from modmap.io.formats.header import Hints, Row, find_heading, is_number, usual_width
from modmap.io.formats.opened import SAMPLE_ROWS
from modmap.io.guessing import column_names as columns
from modmap_tasks.errors import InputError
from modmap_tasks.io.formats import fields
from modmap_tasks.io.formats.decoding import blocks, encoding_of
from modmap_tasks.io.formats.fields import BLANKS, Dialect

SAMPLE_BYTES = 1 << 18
_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", BLANKS: "spaces"}
_KONECT = re.compile(r"% *(sym|asym|bip) +(\w+)")
_DICT_TAIL = re.compile(r"[ \t,;]\{('.*)?\}$")


class Opening(NamedTuple):
    """The first lines of a text file."""

    lines: list[str]
    encoding: str | None


class TextTable(NamedTuple):
    """`no_weight` says why the third column is not a weight, where the file's format tells."""

    names: tuple[str, ...]
    dialect: Dialect
    sample: list[list[str]]
    notes: list[str]
    no_weight: str | None = None
    optional_weights: bool = False


def opening_of(start: bytes, place: str, given: str | None) -> Opening:
    """Decode the first `SAMPLE_BYTES` of a file. Bytes that fit no encoding are left to the reader."""
    encoding = encoding_of(start, given)
    if len(start) == SAMPLE_BYTES:
        start = start[: max(start.rfind(b"\n"), start.rfind(b"\r")) + 1 or None]
    try:
        text = b"".join(block.content for block in blocks(io.BytesIO(start).read, encoding, place)).decode()
    except InputError:
        text = start.decode(encoding or "utf-8", "replace").replace("\r\n", "\n").replace("\r", "\n")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:4000])) > len(text[:4000]) / 25:
        raise InputError(f"{place}: not text, nor any other format that modmap reads")
    return Opening(text.split("\n"), encoding)


def text_table(opening: Opening, place: str, hints: Hints) -> TextTable:
    lines, separator = list(opening.lines), hints.separator
    if declared := re.fullmatch(r'"?sep=([^\w"])"?[,;\t]*', lines[0], re.I | re.A):
        lines[0], separator = "", separator or (declared[1] if declared[1].isascii() else None)
    # Comments can be long, so the sample counts only other lines.
    plain = [line for line in lines if line.strip() and not fields.is_marked(line)][:SAMPLE_ROWS]
    dicts = bool(plain) and all(_DICT_TAIL.search(line) for line in plain)
    if dicts:
        lines, plain = (list(map(fields.without_dict, part)) for part in (lines, plain))
    untidy = () if separator else _untidiness(plain)
    if untidy:
        lines, plain = (list(map(Dialect("", untidy=untidy).tidied, part)) for part in (lines, plain))
        separator = "\t" if "arrow" in untidy else None
    separator = separator or _separator(
        plain or [line for line in lines if line.strip() and not fields.is_comment(line, "\t")][:SAMPLE_ROWS]
    )
    widths = [len(fields.split(line, separator)) for line in plain[:2]]
    if plain[1:] and plain[1].startswith(f'"1"{separator}') and widths[1] == widths[0] + 1:
        # R writes row names, and no name for their column.
        lines[lines.index(plain[0])] = f'""{separator}{plain[0]}'
    firsts = [(*fields.split(line, separator), "")[0] for line in plain]
    numeric = (
        bool(firsts) and is_number(firsts[-1]) and sum(map(is_number, firsts[1:])) >= 0.9 * (len(firsts) - 1)
    )
    numeric &= not (hints.fits and plain and not is_number(firsts[0]))
    rows, ends = [], []
    for row, end in _rows(lines, separator, numeric):
        rows.append(row)
        ends.append(end)
        if len(rows) == SAMPLE_ROWS:
            break
    if not rows:
        raise InputError(f"{place}: the file holds no rows")
    names, start, has_header, notes = find_heading(rows, hints)
    skip = ends[start - 1] if has_header else rows[start].line - 1
    header = lines[skip - 1] if has_header and rows[start - 1].line == skip else ""
    if hints.header is None and not has_header:
        _refuse_counts(rows[start:], lines, place)
    optional = False
    if not has_header and separator == BLANKS and numeric and len(names) in (2, 3):
        weighted = _names_in_comment(lines[:skip], separator, 3) is not None
        if optional := _some_lack_weights(lines[skip:], weighted):
            names = columns.unnamed(3)
            notes.append("links without a weight count as 1")
    if not has_header and hints.header is not False:
        names = _names_in_comment(lines[:skip], separator, len(names)) or names
    if separator != ",":
        notes.insert(0, f"separated by {_SEPARATORS.get(separator, repr(separator))}")
    if opening.encoding not in (None, "utf-8", "utf-8-sig"):
        notes.insert(0, f"encoding {opening.encoding}")
    prefixes: tuple[str, ...] = ()
    no_weight = None
    if konect := _KONECT.match(lines[0]):
        prefixes = ("left ", "right ") if konect[1] == "bip" else ()
        notes += ["two kinds of node, named 'left N' and 'right N'"] * bool(prefixes)
        if konect[2] not in ("unweighted", "positive", "posweighted", "multiposweighted"):
            no_weight = "signs or ratings"
    dialect = Dialect(separator, opening.encoding, skip, header, numeric, dicts, prefixes, untidy)
    return TextTable(names, dialect, [row.cells for row in rows[start:]], notes, no_weight, optional)


def _untidiness(lines: Sequence[str]) -> tuple[str, ...]:
    """What `Dialect.tidied` has to undo in every row. The first line can be a header."""
    rows = lines[len(lines) > 1 :]
    found = {
        "semicolon": all(line.rstrip().endswith(";") and line.count(";") == 1 for line in rows),
        "arrow": all(
            len(fields.ARROW.findall(line)) == 1 and not re.search(r'[,\t|"]|;.', line) for line in rows
        ),
    }
    return tuple(name for name, holds in found.items() if holds and rows)


def _refuse_counts(rows: Sequence[Row], lines: Sequence[str], place: str) -> None:
    """Many programs start a list of links with the numbers of nodes and links, which would pass for a
    link.
    """
    body = [line.replace(",", " ").split()[:2] for line in lines[rows[0].line :] if line.strip()]
    ends = [cell for cells in (rows[0].cells, *body) for cell in cells]
    if (
        len(body) > 3
        and len(rows[0].cells) in (2, 3)
        and all(cell.isdecimal() and len(cell) < 19 for cell in ends)
    ):
        nodes, links = int(rows[0].cells[0]), int(rows[0].cells[-1])
        if links == len(body) and nodes - max(int(cell) for cells in body for cell in cells) in (0, 1):
            raise InputError(
                f"{place}, line {rows[0].line}: this looks like the numbers of nodes and links, and "
                f"not like a link; "
                "give --header yes to skip it, or --header no if it is a link"
            )


def _some_lack_weights(lines: Sequence[str], weighted: bool) -> bool:
    """Whether this is a link list like Infomap's, in which a weight of 1 is left out."""
    widths = [len(line.partition("#")[0].split()) for line in lines if line.lstrip()[:1].isdigit()]
    # A short first line is more likely a count, and a short last one cut off.
    return set(widths) == {2, 3} and (weighted or 2 in widths[1:-1])


def _separator(lines: Sequence[str]) -> str:
    """The mark that cuts most lines into equally many fields."""
    if not lines:
        return ","
    cut = {mark: [fields.split(line, mark) for line in lines] for mark in _SEPARATORS}
    body = cut[BLANKS][len(lines) > 1 :]
    if any(" " in line.strip() for line in lines[len(lines) > 1 :]) and all(
        len(row) == len(body[0]) > 1 and row[0].isdigit() and row[1].isdigit() and all(map(is_number, row))
        for row in body
    ):
        return BLANKS
    words = cut[BLANKS]
    is_long = 2 * sum(len(row) > 2 for row in words) >= len(words)
    if is_long and all(map(str.isdigit, chain(*words))) and not any("\t" in line for line in lines):
        # An adjacency list, whose lines differ in length.
        return BLANKS

    def merit(mark: str) -> float:
        rows = [row for row in cut[mark] if len(row) > 1]
        if not rows:
            return 0
        width = usual_width(rows)
        even = sum(len(row) == width for row in rows)
        named = any(columns.names_ends(row, surely=True) for row in rows[:30])
        # Names often hold spaces, and seldom the other marks.
        return (even + len(rows)) / len(lines) * (0.45 if mark == BLANKS else 1) + 2 * named

    best = max(_SEPARATORS, key=merit)
    one_column = merit(best) <= 0.45 or (
        best == BLANKS and len(cut[best][0]) == 1 and columns.is_header(cut[best][0])
    )
    return "," if one_column else best


def _rows(lines: Sequence[str], separator: str, numeric: bool) -> Iterator[tuple[Row, int]]:
    """The rows that are neither blank nor comments, each with the number of its last line."""
    number, gap, started = 0, False, False

    def counted() -> Iterator[str]:
        nonlocal number
        for line in lines:
            number += 1
            yield line

    following = counted()
    for line in following:
        first, marked = number, fields.is_marked(line)
        if marked and (numeric or fields.is_comment(line, separator)):
            continue
        try:
            cells = fields.split(line, separator, following)
        except fields.OpenQuoteError:
            # The reader will tell a fault from the end of the sample.
            cells = fields.split(line, separator)
        if marked and not started and columns.names_ends(cells):
            cells[0] = cells[0].lstrip("#%/")
        if any(cells) and not (marked and len(cells) == 1):
            yield Row(first, cells, gap), number
            started = True
        gap = not any(cells)


def _names_in_comment(above: Sequence[str], separator: str, width: int) -> tuple[str, ...] | None:
    """The header that SNAP and NumPy write as the last comment."""
    comment = next((line for line in reversed(above) if line.strip()), "").strip()
    if not fields.is_marked(comment):
        return None
    cells = fields.split(comment.lstrip("#%/ \t"), separator)
    known = columns.names_ends(cells) or all(columns.is_header([cell]) for cell in cells[:2])
    return columns.distinct_names(cells) if len(cells) == width and known else None
