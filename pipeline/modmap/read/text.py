"""The dialect of a delimited text file: its separator, its header, and where its rows start."""

import csv
import re
from collections.abc import Sequence

from modmap.read import columns
from modmap.read.files import DataFile
from modmap_tasks.errors import InputError
from modmap_tasks.readers import TextReader, open_text

_SAMPLE_BYTES = 1 << 16
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def text_reader(file: DataFile, expected: Sequence[str]) -> TextReader:
    """A reader for a text file. `expected` are column names that the user gave."""
    with open_text(file.location) as stream:
        sample = stream.read(_SAMPLE_BYTES)
    if b"\0" in sample:
        raise InputError(f"{file.location}: neither Parquet nor UTF-8 text")
    lines = re.split(r"\r\n|\r|\n", sample.decode("utf-8-sig", errors="replace"))
    skip = next((n for n, line in enumerate(lines) if line.strip() and not line.startswith(("#", "%"))), None)
    if skip is None:
        raise InputError(f"{file.location}: the file holds no rows")
    delimiter = next((mark for mark in "\t,; " if mark in lines[skip]), ",")
    first, *rest = filter(None, csv.reader(lines[skip : skip + 50], delimiter=delimiter))
    first = [cell.strip() for cell in first]
    numeric = [
        bool(rest) and all(len(row) > i and _NUMBER.fullmatch(row[i].strip()) for row in rest[:-1] or rest)
        for i in range(len(first))
    ]
    has_header = not any(map(_NUMBER.fullmatch, first)) and (
        any(numeric) or columns.is_header(first) or bool(set(first) & set(expected))
    )
    names = tuple(first) if has_header else columns.unnamed(len(first))
    return TextReader(file.location, names, delimiter, skip + has_header, file.partition)
