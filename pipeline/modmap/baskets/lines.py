"""Text files with one basket a line: recognising them, and finding their separator."""

import csv
import re
from collections import Counter
from contextlib import suppress
from typing import Any

from modmap.io.formats.files import list_files
from modmap.io.formats.header import Hints, hints_of
from modmap.io.formats.text import SAMPLE_BYTES, Opening, opening_of
from modmap.io.formats.where import parse_where
from modmap.io.guessing.basket_lines import numbered_from, shape_of_lines
from modmap.settings import Settings
from modmap_tasks.baskets.lines import COMMENT, LinesReader
from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location
from modmap_tasks.io.formats.unpack import unpacked

_SAMPLE_LINES = 1000
# A table has the same number of cells in at least this share of its lines, even below a title.
_REGULAR = 0.9


def line_readers(orders: Any, settings: Settings) -> tuple[list[LinesReader], list[str]]:
    """The readers, and what the fields before the items hold."""
    place, conditions = Location.of(orders, settings.storage_options), parse_where(settings.where)
    files = list_files(place, conditions)
    for file in files:
        for column in {c.column.lower() for c in conditions} - {key.lower() for key in file.partition}:
            raise InputError(f"{file.location}: no column {column!r} (--where): each line is one basket")
    hints = hints_of(settings)
    samples = [_sample(file.location, hints) for file in files]
    if _are_arrays([line for sample in samples for line in sample.lines]):
        return [
            LinesReader(file.location, ",", False, sample.encoding, bracketed=True)
            for file, sample in zip(files, samples, strict=True)
        ], []
    # One separator for all: a short file may show none.
    delimiter = hints.separator or _delimiter([line for sample in samples for line in sample.lines])
    tables = [_split(sample.lines, delimiter) for sample in samples]
    shape = shape_of_lines(max(tables, key=len), hints.header)
    readers = []
    for file, rows, sample in zip(files, tables, samples, strict=True):
        has_header = shape_of_lines(rows, hints.header).has_header
        readers.append(LinesReader(file.location, delimiter, has_header, sample.encoding, len(shape.leading)))
    return readers, shape.leading


def looks_like_lines(orders: Any, settings: Settings) -> bool:
    """Whether the lines of the first file differ in length as baskets do, padded by a spreadsheet or not."""
    try:
        hints = hints_of(settings)
        lines = _sample(list_files(Location.of(orders, settings.storage_options))[0].location, hints).lines
        if lines and lines[0].lstrip().startswith(("{", "[")) and lines[0].rstrip()[-1] in "[]{},":
            return _are_arrays(lines)
        delimiter = hints.separator or _delimiter(lines)
        rows = [[bool(cell.strip()) for cell in row] for row in csv.reader(lines, delimiter=delimiter)]
    except (InputError, csv.Error):
        return False
    if (cells := _split(lines, delimiter)) and numbered_from(cells, surely=True) is not None:
        return True
    rows = [row for row in rows if any(row)]
    widths, filled = Counter(map(len, rows)), Counter(map(sum, rows))
    # A table with missing values has gaps inside its lines.
    if not rows or any(not all(row[: sum(row)]) for row in rows if delimiter != " "):
        return False
    if len(widths) == 1:
        return len(filled) > 3 or (len(filled) > 1 and not all(rows[0]))
    # The odd lines of a table are its title or its totals; those of baskets are anywhere.
    width, usual = widths.most_common(1)[0]
    places = [place for place, row in enumerate(rows) if len(row) == width]
    is_block = width > 1 and places[-1] - places[0] + 1 == usual > max(2, len(rows) / 2)
    return not is_block and usual < _REGULAR * len(rows)


def _are_arrays(lines: list[str]) -> bool:
    """Whether each line is a list as JSON writes it."""
    return bool(lines) and all(re.fullmatch(r"\s*\[(?![\[{]).*\]\s*", line) for line in lines)


def _sample(file: Location, hints: Hints) -> Opening:
    with unpacked(file) as stream:
        lines, encoding = opening_of(stream.read(SAMPLE_BYTES), str(file), hints.encoding)
    filled = [line for line in lines if line.strip() and not line.startswith(COMMENT)]
    return Opening(filled[:_SAMPLE_LINES], encoding)


def _delimiter(lines: list[str]) -> str:
    """The mark that most lines hold; spaces only between codes, since names hold them too."""
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]
    holding = {mark: sum(mark in line for line in bare) for mark in "\t;|,"}
    best = max(holding, key=holding.__getitem__)
    if holding[best]:
        return best
    return " " if all(re.search(r"\d", word) for line in bare for word in line.split()) else ","


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    """Without a spreadsheet's padding. A damaged line is left to the reader."""
    rows = []
    for line in lines:
        with suppress(csv.Error):
            cells = [
                cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            ]
            while cells and not cells[-1]:
                cells.pop()
            rows += [cells] if cells else []
    return rows
