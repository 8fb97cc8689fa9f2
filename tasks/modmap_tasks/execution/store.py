"""Named tables that tasks pass to later tasks: in memory, or in files."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from modmap_tasks.execution.columns import to_numpy, to_table, whole
from modmap_tasks.execution.location import Location


class MemoryStore:
    """A store for the threads of one process."""

    def __init__(self) -> None:
        self._tables: dict[str, list[pa.Table]] = {}

    def save(self, name: str, table: pa.Table, cuts: Sequence[int] | None = None) -> None:
        self._tables[name] = _pieces(table, cuts)

    def load(self, name: str, piece: int | None = None) -> pa.Table:
        pieces = self._tables[name]
        return pa.concat_tables(pieces) if piece is None else pieces[piece]

    def delete(self, names: Sequence[str]) -> None:
        for name in names:
            self._tables.pop(name, None)


class ParquetStore:
    """A store in a folder that every worker can reach. A piece of a table is a row group."""

    def __init__(self, folder: Location) -> None:
        self.folder = folder

    def save(self, name: str, table: pa.Table, cuts: Sequence[int] | None = None) -> None:
        """Write `table`; `cuts` are the row offsets of pieces that can be loaded alone."""
        plain = {"compression": "none", "use_dictionary": False, "write_statistics": False}
        with (
            self._file(name).create() as stream,
            pq.ParquetWriter(stream, table.schema, write_page_checksum=True, **plain) as writer,
        ):
            for piece in _pieces(table, cuts):
                writer.write_table(piece, row_group_size=max(len(piece), 1))

    def load(self, name: str, piece: int | None = None) -> pa.Table:
        location = self._file(name)
        # An object store then gets one request, and not one each for the size, the footer and the rows.
        at_once = piece is None and not location.is_local
        with pa.BufferReader(location.read()) if at_once else location.open(small_reads=True) as stream:
            file = pq.ParquetFile(stream, page_checksum_verification=True)
            return (
                file.read(use_threads=False)
                if piece is None
                else file.read_row_group(piece, use_threads=False)
            )

    def delete(self, names: Sequence[str]) -> None:
        for name in names:
            self._file(name).remove_file()
            (self.folder / f"{name}.entries").remove_file()

    def _file(self, name: str) -> Location:
        return self.folder / f"{name}.parquet"


Store = MemoryStore | ParquetStore


def _pieces(table: pa.Table, cuts: Sequence[int] | None) -> list[pa.Table]:
    if cuts is None:
        return [table]
    return [table.slice(start, stop - start) for start, stop in pairwise(cuts)]


def save_array(store: Store, name: str, values: np.ndarray | pa.Array) -> tuple[int, ...] | None:
    """Store an array, and return the shape that loads it."""
    shape = values.shape if isinstance(values, np.ndarray) else None
    store.save(name, to_table({"value": values if shape is None else values.ravel()}))
    return shape


def load_array(store: Store, name: str, shape: tuple[int, ...] | None) -> np.ndarray | pa.Array:
    """The only column of a table: as a NumPy array of `shape`, or else as it is stored."""
    column = store.load(name).column(0)
    return whole(column) if shape is None else to_numpy(column).reshape(shape)
