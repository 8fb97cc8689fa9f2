"""Reading the files of an Iceberg table, through pyiceberg, which applies their deletes and renamed
columns.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyiceberg.expressions import AlwaysTrue
from pyiceberg.io.pyarrow import ArrowScan
from pyiceberg.manifest import FileFormat

from modmap_tasks.errors import InputError
from modmap_tasks.execution.outages import patiently
from modmap_tasks.execution.secrets import redact
from modmap_tasks.io.formats.readers import BATCH_ROWS, parquet_file
from modmap_tasks.io.lake.iceberg_storage import ReplacingIO

_FIELD_ID = b"PARQUET:field_id"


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
        table = self.head(columns, None)
        for start in range(0, len(table), BATCH_ROWS):
            yield table.slice(start, BATCH_ROWS)

    def head(self, columns: Sequence[str], rows: int | None) -> pa.Table:
        """The first rows, or all."""
        try:
            return patiently(lambda: self._read(columns, rows), self.name, self.metadata.location)
        except (pa.ArrowInvalid, OSError) as error:
            raise InputError(f"{self.name}: cannot be read: {redact(str(error))}") from None

    def locate(self, row: int) -> str:
        return f"{self.name}, row {row + 1}" + " of those not deleted" * bool(self.task.delete_files)

    def _read(self, columns: Sequence[str], rows: int | None) -> pa.Table:
        schema, io, file = self.schema.select(*columns), self.io, self.task.file
        has_times = any("timestamp" in str(field.field_type) for field in schema.fields)
        if has_times and file.file_format == FileFormat.PARQUET and (content := self._without_int96(schema)):
            io = ReplacingIO(io, file.file_path, content)
        scan = ArrowScan(self.metadata, io, schema, AlwaysTrue(), limit=rows)
        return scan.to_table([self.task]).select(list(columns))

    def _without_int96(self, schema: Any) -> pa.Buffer | None:
        """The file with the columns of `schema` and ordinary times, if it has those of Spark or Hive.

        pyiceberg reads them as nanoseconds, which wrap around after the year 2262, and has no option for it.
        """
        ids = {field.field_id for field in schema.fields}
        # A file that was written outside the table knows its columns only by their names.
        mapping = self.metadata.name_mapping() or ()
        names = {name for mapped in mapping if mapped.field_id in ids for name in mapped.names}

        def is_wanted(field: pa.Field) -> bool:
            id = (field.metadata or {}).get(_FIELD_ID)
            return field.name in names if id is None else int(id) in ids

        with self.io.new_input(self.task.file.file_path).open() as stream:
            file = parquet_file(stream)
            wanted = [field.name for field in file.schema_arrow if is_wanted(field)]
            if not wanted or all(column.physical_type != "INT96" for column in file.schema):
                return None
            table = file.read(wanted)
        content = pa.BufferOutputStream()
        pq.write_table(table, content, compression="none", use_dictionary=False)
        return content.getvalue()
