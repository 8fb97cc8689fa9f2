"""A reader for text with one basket a line, which is no table: its lines differ in length."""

import csv
import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.columns import to_table
from modmap_tasks.errors import InputError
from modmap_tasks.location import Location
from modmap_tasks.readers import open_text

ITEMS = "items"
# Without the space, "#2 pencil" would be a comment.
COMMENT = ("# ", "% ")
_BLOCK = 1 << 23
_SEPARATOR = "\x1f"


@dataclass(frozen=True)
class LinesReader:
    """Streams one column, `ITEMS`, with a list of items for each line of the file."""

    file: Location
    delimiter: str
    has_header: bool
    is_text: bool = True

    def batches(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        first, header_due = 0, self.has_header
        with open_lines(self.file) as text:
            while block := text.read(_BLOCK) + text.readline():
                lines = block.removesuffix("\n").split("\n")
                if header_due or '"' in block or any(mark in block for mark in COMMENT):
                    for row, line in enumerate(lines):
                        if line.startswith(COMMENT):
                            lines[row] = ""
                        elif header_due and line.strip():
                            lines[row], header_due = "", False
                        elif '"' in line:
                            lines[row] = _SEPARATOR.join(self._unquoted(line, first + row))
                        else:
                            lines[row] = line.replace(self.delimiter, _SEPARATOR)
                    separator = _SEPARATOR
                else:
                    separator = self.delimiter
                first += len(lines)
                yield to_table({ITEMS: pc.split_pattern(pa.array(lines, pa.large_string()), separator)})

    def _unquoted(self, line: str, row: int) -> list[str]:
        try:
            cells = next(csv.reader([line + "\n"], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{self.locate(row)}: {error}") from None
        if cells[-1].endswith("\n"):
            raise InputError(f"{self.locate(row)}: a quote is opened and not closed")
        return cells

    def locate(self, row: int) -> str:
        return f"{self.file}, line {row + 1}"


@contextmanager
def open_lines(file: Location) -> Iterator[IO[str]]:
    """The file as text in which every line ends in a line feed."""
    try:
        with open_text(file) as stream:
            marked = stream.read(2) in (b"\xff\xfe", b"\xfe\xff")
        with io.TextIOWrapper(open_text(file), "utf-16" if marked else "utf-8-sig") as text:
            yield text
    except (UnicodeError, OSError, EOFError) as error:
        raise InputError(f"cannot read {file} as text: {error}") from None
