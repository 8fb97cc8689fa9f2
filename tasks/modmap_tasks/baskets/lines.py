"""A reader for text with one basket a line, which is no table: its lines differ in length."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import text_column, to_table
from modmap_tasks.execution.location import Location
from modmap_tasks.io.decoding import WESTERN_NOTE, blocks
from modmap_tasks.io.readers import NOTE
from modmap_tasks.io.unpack import unpacked

ITEMS = "items"
# Without the space, "#2 pencil" would be a comment.
COMMENT = ("# ", "% ")
_SEPARATOR = "\x1f"


@dataclass(frozen=True)
class LinesReader:
    """Streams one column, `ITEMS`, with a list of items for each line of the file."""

    file: Location
    delimiter: str
    has_header: bool
    encoding: str | None
    is_text: bool = True

    def batches(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        header_due = self.has_header
        with unpacked(self.file) as stream:
            for block in blocks(stream.read, self.encoding, str(self.file)):
                text, separator = block.content.decode(), self.delimiter
                lines = text.removesuffix("\n").split("\n")
                if header_due or any(mark in text for mark in ('"', *COMMENT)):
                    separator = _SEPARATOR
                    for row, line in enumerate(lines):
                        if line.startswith(COMMENT):
                            lines[row] = ""
                        elif header_due and line.strip():
                            lines[row], header_due = "", False
                        elif '"' in line:
                            lines[row] = separator.join(self._unquoted(line, block.line - 1 + row))
                        else:
                            lines[row] = line.replace(self.delimiter, separator)
                table = to_table({ITEMS: pc.split_pattern(text_column(lines), separator)})
                yield table.replace_schema_metadata({NOTE: WESTERN_NOTE}) if block.western else table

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
