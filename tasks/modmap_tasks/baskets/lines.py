"""A reader for text with one basket a line, which is no table: its lines differ in length."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import text_column, to_arrow, to_numpy, to_table, whole
from modmap_tasks.execution.location import Location
from modmap_tasks.io.formats.decoding import WESTERN_NOTE, blocks
from modmap_tasks.io.formats.nested import entries_of, valid_text
from modmap_tasks.io.formats.readers import NOTE, Reader
from modmap_tasks.io.formats.unpack import unpacked

ITEMS = "items"
# Without the space, "#2 pencil" would be a comment.
COMMENT = ("# ", "% ")
_YES, _NO = ("true", "t", "yes", "y", "x", "1"), ("false", "f", "no", "n", "0", "", "?", "nan")
_SEPARATOR = "\x1f"


@dataclass(frozen=True)
class LinesReader:
    """Streams one column, `ITEMS`, with a list of items for each line of the file."""

    file: Location
    delimiter: str
    has_header: bool
    encoding: str | None
    # The fields before the items, such as their count.
    leading: int = 0
    bracketed: bool = False
    is_text: bool = True

    def batches(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        header_due = self.has_header
        with unpacked(self.file) as stream:
            for block in blocks(stream.read, self.encoding, str(self.file)):
                text, separator = block.content.decode(), self.delimiter
                lines = text.removesuffix("\n").split("\n")
                if self.leading and separator == " ":
                    lines = [" ".join(line.split()) for line in lines]
                if self.bracketed:
                    separator = _SEPARATOR
                    lines = [
                        separator.join(self._entries(line, block.line - 1 + row))
                        for row, line in enumerate(lines)
                    ]
                elif header_due or any(mark in text for mark in ('"', *COMMENT)):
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
                lists = pc.split_pattern(text_column(lines), separator)
                table = to_table({ITEMS: pc.list_slice(lists, self.leading) if self.leading else lists})
                yield table.replace_schema_metadata({NOTE: WESTERN_NOTE}) if block.western else table

    def _entries(self, line: str, row: int) -> list[str]:
        try:
            return [valid_text(entry) for entry in entries_of(line.strip()) if entry is not None]
        except ValueError:
            raise InputError(f"{self.locate(row)}: cannot read the list {line[:60]}") from None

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


@dataclass(frozen=True)
class FlagsReader:
    """Streams `ITEMS` from a table with a row for each basket, and a column of true or false for each
    item.
    """

    table: Reader
    items: tuple[str, ...]
    is_text: bool = True

    def batches(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        first, others = 0, [name for name in columns if name != ITEMS]
        for table in self.table.batches([*self.items, *others]):
            held = [np.flatnonzero(self._flags(table[item], item, first)) for item in self.items]
            rows = np.concatenate(held)
            items = np.repeat(np.arange(len(held)), list(map(len, held)))[np.argsort(rows, kind="stable")]
            offsets = np.searchsorted(np.sort(rows), np.arange(len(table) + 1))
            lists = pa.LargeListArray.from_arrays(
                to_arrow(offsets), text_column(self.items).take(to_arrow(items))
            )
            yield to_table({ITEMS: lists} | {name: table[name] for name in others})
            first += len(table)

    def _flags(self, column: pa.ChunkedArray, item: str, first: int) -> np.ndarray:
        encoded = whole(column).dictionary_encode(null_encoding="encode")
        flags, codes = [as_flag(value) for value in encoded.dictionary.to_pylist()], to_numpy(encoded.indices)
        if None in flags:
            row = int(np.argmax(codes == flags.index(None)))
            raise InputError(
                f"{self.locate(first + row)}: {column[row].as_py()!r} under {item!r} is not true or false"
            )
        return np.asarray(np.array(flags, bool)[codes])

    def locate(self, row: int) -> str:
        return self.table.locate(row)


def as_flag(value: object) -> bool | None:
    text = "" if value is None else str(value).strip().lower().removesuffix(".0")
    return True if text in _YES else False if text in _NO else None
