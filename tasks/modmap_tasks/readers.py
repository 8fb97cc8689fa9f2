"""Readers: each streams one piece of the user's table, and can say where a row stands in it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import IO, Any, Protocol

import pyarrow as pa
import pyarrow.parquet as pq

from modmap_tasks.errors import InputError
from modmap_tasks.location import Location

BATCH_ROWS = 1 << 21
# In the metadata of a batch: a guess that the reader made on the way.
NOTE = b"modmap note"


class Reader(Protocol):
    """A picklable piece of a table."""

    @property
    def is_text(self) -> bool:
        """Whether every value arrives as it was typed, with no type of its own."""

    def batches(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        """The named columns, in batches of a bounded number of rows."""

    def locate(self, row: int) -> str:
        """Where this piece's row (counted from 0) is, in words for an error message."""


@dataclass(frozen=True)
class ParquetReader:
    """Consecutive row groups of one file. `constants` are the values of its Hive partition."""

    file: Location
    row_groups: range
    first_row: int
    constants: Mapping[str, str | None] = field(default_factory=dict)
    is_text: bool = False

    def batches(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        stored = [name for name in columns if name not in self.constants]
        try:
            with self.file.open(small_reads=True) as stream:
                file = pq.ParquetFile(stream)
                for batch in file.iter_batches(BATCH_ROWS, list(self.row_groups), stored, use_threads=False):
                    yield with_constants(pa.Table.from_batches([batch]), self.constants, columns)
        except (pa.ArrowInvalid, OSError) as error:
            raise InputError(f"{self.file}: cannot be read as Parquet: {error}") from None

    def locate(self, row: int) -> str:
        return f"{self.file}, row {self.first_row + row + 1}"


@dataclass(frozen=True)
class TableReader:
    """An Arrow table, or a pandas partition of a Dask DataFrame. `lines` are those of its rows in a file."""

    table: Any
    name: str
    first_row: int = 0
    is_text: bool = False
    lines: Sequence[int] | None = None
    line_word: str = "line"

    def batches(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        table = self.table
        if not isinstance(table, pa.Table):
            try:
                table = pa.Table.from_pandas(table.rename(columns=str)[list(columns)], preserve_index=False)
            except (pa.ArrowInvalid, pa.ArrowTypeError) as error:
                raise InputError(f"{self.name}: {error}") from None
        for start in range(0, len(table), BATCH_ROWS):
            yield table.select(list(columns)).slice(start, BATCH_ROWS)

    def locate(self, row: int) -> str:
        if self.lines is not None:
            return f"{self.name}, {self.line_word} {self.lines[row]}"
        return f"{self.name}, row {self.first_row + row + 1}"


def open_text(file: Location) -> IO[bytes]:
    """Open a file, unpacking it if its name says that it is compressed."""
    from fsspec.compression import compr
    from fsspec.utils import infer_compression

    return compr[infer_compression(file.name)](file.open(), mode="rb")


def with_constants(table: pa.Table, constants: Mapping[str, str | None], columns: Sequence[str]) -> pa.Table:
    for name in columns:
        if name in constants:
            table = table.append_column(name, pa.repeat(pa.scalar(constants[name], pa.string()), len(table)))
    return table
