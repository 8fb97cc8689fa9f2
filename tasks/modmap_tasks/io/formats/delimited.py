"""The reader of delimited text.

Arrow parses each block that is plain enough to leave no doubt. The rest, with comments, stray
quotes or uneven rows, go line by line through `fields`, which gives the same rows and knows
their line numbers.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import text_column
from modmap_tasks.execution.location import Location
from modmap_tasks.io.formats import fields
from modmap_tasks.io.formats.decoding import LONGEST_LINE, WESTERN_NOTE, Block, blocks
from modmap_tasks.io.formats.fields import BLANKS, Dialect
from modmap_tasks.io.formats.readers import BATCH_ROWS, NOTE, with_constants
from modmap_tasks.io.formats.unpack import unpacked

_BATCH_BYTES = 64 << 20
_ROWS_BY_LINE = 1 << 16
_HEAD_BLOCKS = 4
_QUOTE = ord('"')


@dataclass(frozen=True)
class TextReader:
    """A delimited text file. `size` is set if it can be read from any byte on.

    With a `span`, only the lines that start within those bytes are read. Such a reader cannot
    tell a fault from a cut through a quoted field: after an error, read the whole file.
    """

    file: Location
    names: tuple[str, ...]
    dialect: Dialect
    constants: Mapping[str, pa.Scalar] = field(default_factory=dict)
    size: int | None = None
    span: tuple[int, int] | None = None
    is_text: bool = True

    def batches(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        stored = self._stored(columns)
        tables: list[pa.Table] = []
        rows = size = 0
        notes: set[str] = set()
        for table, _, _ in self._tables(stored, notes):
            if tables and (rows + len(table) > BATCH_ROWS or size > _BATCH_BYTES):
                yield self._batch(tables, columns, notes)
                tables, rows, size = [], 0, 0
            tables.append(table)
            rows, size = rows + len(table), size + table.nbytes
        if rows:
            yield self._batch(tables, columns, notes)

    def head(self, columns: Sequence[str], rows: int) -> pa.Table:
        """Up to about as many of the first rows, and the same ones for any columns."""
        stored = self._stored(columns)
        tables: list[pa.Table] = []
        for table, _, _ in islice(self._tables(stored, set()), _HEAD_BLOCKS):
            tables.append(table)
            if sum(map(len, tables)) >= rows:
                break
        return self._batch(tables, columns, set()) if tables else self.table_of([], columns)

    def table_of(self, rows: Sequence[Sequence[str]], columns: Sequence[str]) -> pa.Table:
        """Rows that were split already, as `batches` would give them."""
        stored = self._stored(columns)
        cells = [[row[i] if i < len(row) else "" for row in rows] for i in map(self.names.index, stored)]
        return self._batch([pa.Table.from_arrays(list(map(text_column, cells)), stored)], columns, set())

    def locate(self, row: int) -> str:
        if self.span:
            return str(self.file)
        left = row
        for table, block, lines in self._tables(self.names[:1], set()):
            if left < len(table):
                lines = lines or [line for line, _ in self._rows(block, iter(()), set())]
                return f"{self.file}, row {row + 1} (line {lines[left]})"
            left -= len(table)
        return f"{self.file}, row {row + 1}"

    def in_spans(self, most_bytes: int) -> list["TextReader"]:
        """Readers that share the file between them."""
        if self.size is None or self.size <= most_bytes:
            return [self]
        count = -(-self.size // most_bytes)
        cuts = [self.size * index // count for index in range(count + 1)]
        return [self.within(*span) for span in pairwise(cuts)]

    def within(self, start: int, stop: int) -> "TextReader":
        """A reader of the lines that start among these bytes."""
        dialect = replace(self.dialect, skip=0) if start else self.dialect
        return replace(self, span=(start, stop), dialect=dialect)

    def _stored(self, columns: Sequence[str]) -> list[str]:
        """Those that are in the file. Without any, its first column serves to count the rows."""
        return [name for name in columns if name in self.names] or [self.names[0]]

    def _batch(self, tables: list[pa.Table], columns: Sequence[str], notes: set[str]) -> pa.Table:
        table = pa.concat_tables(tables)
        for name, prefix in zip(self.names, self.dialect.prefixes, strict=False):
            if name in table.column_names:
                marked = pc.binary_replace_slice(table[name], 0, 0, prefix)
                table = table.set_column(table.column_names.index(name), name, marked)
        constants = {
            name: value.cast(pa.string()) for name, value in self.constants.items() if name not in self.names
        }
        table = with_constants(table, constants, columns).select(list(columns))
        return table.replace_schema_metadata({NOTE: "; ".join(sorted(notes))}) if notes else table

    def _tables(
        self, stored: Sequence[str], notes: set[str]
    ) -> Iterator[tuple[pa.Table, Block, list[int] | None]]:
        """Rows, with their block and, if they were read line by line, their line numbers."""
        picks = [self.names.index(name) for name in stored]

        def table_of(rows: list[list[str]]) -> pa.Table:
            return pa.Table.from_arrays([text_column([row[i] for row in rows]) for i in picks], list(stored))

        with unpacked(self.file) as stream:
            following = self._blocks(stream)
            for block in following:
                if block.western:
                    notes.add(WESTERN_NOTE)
                table = self._parsed(block.content, stored)
                if table is not None:
                    yield table, block, None
                    continue
                lines, rows = [], []
                for line, cells in self._rows(block, following, notes):
                    lines.append(line)
                    rows.append(cells)
                    if len(rows) == _ROWS_BY_LINE:
                        yield table_of(rows), block, lines
                        lines, rows = [], []
                yield table_of(rows), block, lines

    def _blocks(self, stream: IO[bytes]) -> Iterator[Block]:
        read = stream.read if self.span is None else _reading_lines(stream, *self.span)
        for block in blocks(read, self.dialect.encoding, str(self.file)):
            if block.line <= self.dialect.skip:
                *skipped, content = block.content.split(b"\n", self.dialect.skip - block.line + 1)
                block = Block(content, block.line + len(skipped), block.western)
            if len(block.content) > 1:
                yield block

    def _parsed(self, content: bytes, stored: Sequence[str]) -> pa.Table | None:
        """The block as Arrow reads it; None if `_rows` might read it otherwise."""
        separator, quoted = self.dialect.separator, b'"' in content
        if self.dialect.dicts or self.dialect.untidy or len(self.names) < 2 or self._has_other_lines(content):
            return None
        if quoted and not _plainly_quoted(content, separator):
            return None
        if separator == BLANKS:
            tidy = _single_spaces(content)
            if quoted and tidy != content:
                return None
            content = tidy
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(content),
                pyarrow.csv.ReadOptions(
                    column_names=self.names, block_size=len(content) + 1, use_threads=False
                ),
                pyarrow.csv.ParseOptions(delimiter=separator, quote_char=quoted and '"'),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(stored, pa.string()), include_columns=stored, check_utf8=False
                ),
            )
        except pa.ArrowInvalid:
            return None
        if (quoted or separator != BLANKS) and any(
            blank.encode() in content for blank in " \t" if quoted or blank != separator
        ):
            table = pa.Table.from_arrays([pc.ascii_trim(c, " \t") for c in table.columns], table.column_names)
        if pc.min(pc.binary_length(table.column(0))).as_py() == 0 and re.search(
            rb'(?m)^[ \t"%s]+$' % re.escape(separator.encode()), content
        ):
            return None
        return table

    def _has_other_lines(self, content: bytes) -> bool:
        """Whether the block may hold a comment or a repeat of the header."""
        header = self.dialect.header.encode()
        if (
            header
            and header[:1] in content
            and (content.startswith(header) or b"\n" + header + b"\n" in content)
        ):
            return True
        if not any(mark in content for mark in (b"#", b"%", b"/", b"\xef", b" row")):
            return False
        start = (
            f"[#%]|//|{fields.FOOTER}"
            if self.dialect.numeric
            else fields.comment_start(self.dialect.separator)
        )
        return re.search(f"\n(?: *(?:{start})|\ufeff)".encode(), b"\n" + content) is not None

    def _rows(
        self, block: Block, following: Iterator[Block], notes: set[str]
    ) -> Iterator[tuple[int, list[str]]]:
        """Each row with its line number. A quoted field draws on the `following` blocks."""
        dialect, width = self.dialect, len(self.names)
        lines = _Lines(block, following)
        while lines.waiting:
            line, number = next(lines).lstrip("\ufeff"), lines.number
            marked = fields.is_marked(line)
            if line == dialect.header:
                continue
            if marked and (dialect.numeric or fields.is_comment(line, dialect.separator)):
                if len(fields.split(line, dialect.separator)) == width:
                    notes.add("rows that start with #, % or // skipped as comments (quotes keep such an id)")
                continue
            try:
                cells = fields.split(dialect.tidied(line), dialect.separator, lines)
            except fields.OpenQuoteError:
                raise InputError(
                    f"{self.file}, line {number}: a quote opens here and is never closed"
                ) from None
            if not any(cells):
                continue
            if len(cells) != width:
                if marked:
                    continue
                if dialect.separator == BLANKS and any(cell.startswith("#") for cell in cells[width:][:1]):
                    del cells[width:]
                if any(cells[width:]):
                    raise InputError(
                        f"{self.file}, line {number}: {len(cells)} fields where {width} are expected, in "
                        f"{line[:80]!r}; put a value that holds the separator {dialect.separator!r} in "
                        "quotes, or name another with --separator"
                    )
                cells = (cells + [""] * width)[:width]
            yield number, cells


class _Lines:
    """The lines of a block, and on demand those of the next."""

    def __init__(self, block: Block, following: Iterator[Block]) -> None:
        self._following = following
        self._take(block)

    def _take(self, block: Block) -> None:
        self.waiting = block.content.decode().split("\n")[-2::-1]
        self.number = block.line - 1

    def __iter__(self) -> "_Lines":
        return self

    def __next__(self) -> str:
        if not self.waiting:
            self._take(next(self._following))
        self.number += 1
        return self.waiting.pop()


def _plainly_quoted(content: bytes, separator: str) -> bool:
    """Whether every quote opens a field, closes one, or is doubled within one."""
    codes = np.frombuffer(content, np.uint8)
    quotes = np.flatnonzero(codes == _QUOTE)
    borders = np.zeros(256, bool)
    borders[[_QUOTE, ord("\n"), ord(separator)]] = True
    # Before the first byte comes the last, which is a line feed.
    return len(quotes) % 2 == 0 and bool(
        borders[codes[quotes[::2] - 1]].all() and borders[codes[quotes[1::2] + 1]].all()
    )


def _single_spaces(content: bytes) -> bytes:
    """Lines with one space between fields, and none around them."""
    codes = np.frombuffer(content.replace(b"\t", b" "), np.uint8)
    blank = codes == ord(" ")
    gap = blank | (codes == ord("\n"))
    if not (blank[0] or (gap[1:] & gap[:-1]).any()):
        return codes.tobytes()
    codes = codes[~(blank & np.roll(gap, -1))]
    return codes[~((codes == ord(" ")) & (np.roll(codes, 1) == ord("\n")))].tobytes()


def _reading_lines(stream: IO[bytes], start: int, stop: int) -> Callable[[int], bytes]:
    """A `read` over the lines that start from byte `start` on and before `stop`."""

    def line_start(position: int) -> int:
        stream.seek(position - 1)
        while (content := stream.read(1 << 16)) and b"\n" not in content:
            if stream.tell() - position > LONGEST_LINE:
                raise InputError("no line ends here")
        return stream.tell() - len(content) + content.find(b"\n") + 1

    start, stop = start and line_start(start), line_start(stop)
    stream.seek(start)
    return lambda size: stream.read(min(size, stop - stream.tell()))
