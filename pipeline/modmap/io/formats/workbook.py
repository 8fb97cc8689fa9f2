"""Excel workbooks. A worksheet is read like delimited text, with its cells as they show."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from xml.parsers import expat

from modmap.io.formats.graphs.xml import guarded_parser
from modmap.io.formats.header import Hints, Row, find_heading
from modmap.io.formats.opened import SAMPLE_ROWS, OpenedTable, open_arrow
from modmap.io.guessing import column_names as columns
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import text_column, to_table
from modmap_tasks.execution.location import Location
from modmap_tasks.io.formats.unpack import ANY_RATIO_BYTES, MOST_RATIO, too_dense

_LAST_ROW = 1 << 20
_EMPTY_CELLS = 10_000_000
_NODE_SHEETS = ("nodes", "vertices")


def read_workbook(content: bytes, file: Location, hints: Hints) -> OpenedTable:
    """The worksheet of links, with the one called Nodes or Vertices as its node table."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"{file}: reading xlsx needs openpyxl: install modmap with its extra 'xlsx'"
        ) from None
    try:
        _refuse_unsafe(content, file)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            titles = [page.title for page in book.worksheets]
            pages = {page.title: list(_rows(page, file)) for page in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part causes.
        raise InputError(f"{file}: cannot be read as xlsx: {error}") from None
    pages = {title: rows for title, rows in pages.items() if rows}
    nodes = next((title for title in pages if title.lower() in _NODE_SHEETS and len(pages) > 1), None)
    candidates = [title for title in pages if title != nodes]
    if hints.sheet is not None:
        candidates = [title for title in pages if title.lower() == hints.sheet.lower()]
    elif len(candidates) > 1:
        fits = hints.fits or columns.names_ends
        candidates = [t for t in candidates if any(fits(row.cells) for row in pages[t][:30])]
    if len(candidates) != 1:
        raise InputError(
            f"{file}: name the worksheet to read with --sheet, of {', '.join(map(repr, titles))}"
            if pages
            else f"{file}: the file holds no rows"
        )
    title = candidates[0]
    sheet = _open_rows(pages[title], f"{file}, worksheet {title!r}", hints)
    if nodes not in (None, title):
        assert nodes is not None
        table = _open_rows(pages[nodes], f"{file}, worksheet {nodes!r}", Hints(usually_header=True))
        sheet = replace(sheet, nodes=table, notes=[*sheet.notes, f"nodes from worksheet {nodes!r}"])
    return replace(sheet, notes=[f"worksheet {title!r}", *sheet.notes])


def _refuse_unsafe(content: bytes, file: Location) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # No member unpacks to more than it declares.
        if sum(info.file_size for info in archive.infolist()) > max(
            ANY_RATIO_BYTES, MOST_RATIO * len(content)
        ):
            raise too_dense(file)
        for info in archive.infolist():
            # Entities are declared before the first element.
            parser = guarded_parser(f"{file}, part {info.filename}")
            parser.StartElementHandler = _stop
            try:
                with archive.open(info) as part:
                    parser.ParseFile(part)
            except (StopIteration, expat.ExpatError):
                continue


def _stop(*_: Any) -> None:
    raise StopIteration


def _rows(page: Any, file: Location) -> Iterator[Row]:
    # Programs declare sizes that are far too large, or too small.
    page.reset_dimensions()
    gap, allowed = False, _EMPTY_CELLS
    for number, cells in enumerate(page.iter_rows(), 1):
        if number > _LAST_ROW:
            raise InputError(
                f"{file}: worksheet {page.title!r} goes past Excel's limit of {_LAST_ROW:,} rows"
            )
        texts = [_shown(cell) for cell in cells]
        allowed += 100 * sum(map(bool, texts)) - len(texts)
        if allowed < 0:
            raise InputError(f"{file}: worksheet {page.title!r} has more empty cells than the limit")
        while texts and not texts[-1]:
            texts.pop()
        if texts and not (len(texts) == 1 and texts[0].startswith(("# ", "% "))):
            yield Row(number, texts, gap)
        gap = not texts


def _shown(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return str(value).strip(" \t")


def _open_rows(rows: list[Row], place: str, hints: Hints) -> OpenedTable:
    # A table need not start in column A.
    margin = min(next(index for index, cell in enumerate(row.cells) if cell) for row in rows)
    width = max(len(row.cells) for row in rows[:SAMPLE_ROWS])
    rows = [row._replace(cells=(row.cells + [""] * width)[margin:width]) for row in rows]
    names, start, _, notes = find_heading(rows[:SAMPLE_ROWS], hints)
    body = rows[start:]
    table = to_table({name: text_column([row.cells[i] for row in body]) for i, name in enumerate(names)})
    sheet = open_arrow(table, place, is_text=True, lines=[row.line for row in body], line_word="row")
    return replace(sheet, notes=notes)
