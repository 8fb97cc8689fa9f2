"""Consecutive rows of a node array, at rest: in memory, or in a file that every worker can read."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa

from modmap_tasks.arrays.values import Values
from modmap_tasks.execution.columns import to_numpy, to_table, whole
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.store import ParquetStore, Store


@dataclass(frozen=True, eq=False)
class MemoryPiece:
    start: int
    stop: int
    values: Values

    def load(self) -> Values:
        return self.values


@dataclass(frozen=True, eq=False)
class NumbersFile:
    """A NumPy array as one Parquet column, whose pages have checksums. Checkpoints are such files."""

    start: int
    stop: int
    store: ParquetStore
    name: str
    row_shape: tuple[int, ...]
    is_boolean: bool

    @property
    def file(self) -> Location:
        return self.store.folder / f"{self.name}.parquet"

    def load(self) -> np.ndarray:
        values = to_numpy(self.store.load(self.name).column(0)).reshape(
            self.stop - self.start, *self.row_shape
        )
        return values.view(bool) if self.is_boolean else values


@dataclass(frozen=True, eq=False)
class ArrowFile:
    """An Arrow array or table in Arrow's own format, which changes no type."""

    start: int
    stop: int
    file: Location
    is_table: bool

    def load(self) -> Values:
        table = pa.ipc.open_stream(self.file.read()).read_all()
        return table if self.is_table else whole(table.column(0))


Piece = MemoryPiece | NumbersFile | ArrowFile


def put(
    store: Store, first: int, values: Values, cuts: Sequence[int] = (), stem: str = "rows"
) -> list[Piece]:
    """Leave the rows from `first` on in the store. Files end at the `cuts`, so that each is read alone."""
    stop = first + len(values)
    if not isinstance(store, ParquetStore):
        return [MemoryPiece(first, stop, values)]
    spans = pairwise([first, *(int(cut) for cut in cuts if first < cut < stop), stop])
    # A task may run twice, and each run has files of its own.
    return [
        _written(store, f"{stem}-{os.urandom(8).hex()}", a, values[a - first : b - first]) for a, b in spans
    ]


def _written(store: ParquetStore, name: str, start: int, values: Values) -> Piece:
    stop = start + len(values)
    if isinstance(values, np.ndarray):
        is_boolean = values.dtype == bool
        store.save(name, to_table({"value": values.ravel().view(np.uint8) if is_boolean else values.ravel()}))
        return NumbersFile(start, stop, store, name, values.shape[1:], is_boolean)
    table, file = (
        values if isinstance(values, pa.Table) else to_table({"value": values}),
        store.folder / f"{name}.arrow",
    )
    with file.create() as stream, pa.ipc.new_stream(stream, table.schema) as writer:
        writer.write_table(table)
    return ArrowFile(start, stop, file, table is values)
