"""Reading the files of an Iceberg table, through pyiceberg, which applies their deletes and renamed
columns.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
from pyiceberg.expressions import AlwaysTrue
from pyiceberg.io import FileIO, InputFile
from pyiceberg.io.pyarrow import ArrowScan

from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location
from modmap_tasks.io.readers import BATCH_ROWS


class StorageIO(FileIO):
    """Lets pyiceberg read as all else is read: with the job's storage options, and through outages."""

    def __init__(self, options: Mapping[str, Any] | None) -> None:
        super().__init__({})
        self._options = options

    def new_input(self, location: str) -> InputFile:
        return _Input(location, self._options)

    def new_output(self, location: str) -> Any:
        raise PermissionError("modmap only reads tables")

    def delete(self, location: Any) -> None:
        raise PermissionError("modmap only reads tables")


class _Input(InputFile):
    def __init__(self, location: str, options: Mapping[str, Any] | None) -> None:
        super().__init__(location)
        # Java writes file:/path.
        self._file = Location.of(
            location.removeprefix("file:") if "://" not in location else location, options
        )

    def __len__(self) -> int:
        return int(self._file.patiently(lambda: self._file.fs.size(self._file.path)))

    def exists(self) -> bool:
        return self._file.exists()

    def open(self, seekable: bool = True) -> Any:
        return self._file.open(small_reads=self._file.name.endswith(".parquet"))


@dataclass(frozen=True)
class IcebergReader:
    """One data file. `task` names it and its delete files."""

    metadata: Any
    io: Any
    schema: Any
    task: Any
    name: str
    is_text: bool = False

    def batches(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        scan = ArrowScan(self.metadata, self.io, self.schema.select(*columns), AlwaysTrue())
        try:
            table = scan.to_table([self.task]).select(list(columns))
        except (pa.ArrowInvalid, OSError) as error:
            raise InputError(f"{self.name}: cannot be read: {error}") from None
        for start in range(0, len(table), BATCH_ROWS):
            yield table.slice(start, BATCH_ROWS)

    def locate(self, row: int) -> str:
        return f"{self.name}, row {row + 1}" + " of those not deleted" * bool(self.task.delete_files)
