"""Single files that hold one table: Parquet, or text if the name ends in .csv or .tsv."""

import itertools
import os
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from modmap_tasks.errors import InputError
from modmap_tasks.execution.location import Location
from modmap_tasks.io.nodes.id_types import is_uuid, uuids_as_text
from modmap_tasks.output.portable import portable_writer

_DELIMITERS = {".csv": ",", ".tsv": "\t"}
# What a spreadsheet would run as a formula. A signed number is only a number. Text that looks escaped
# already is escaped too, or two ids could become one.
_FORMULA = r"^('*([=@\t\r]|[-+].*[^\d.]))"


def is_text(file: Location) -> bool:
    return _ending(file) in _DELIMITERS


def refuse_existing(files: Sequence[Location], overwrite: bool) -> None:
    """Check, before any work is done, that these files can be written."""
    for index, file in enumerate(files):
        if _ending(file) not in ("", ".parquet", ".pq", *_DELIMITERS):
            raise InputError(f"{file}: the name must end in .parquet, .csv or .tsv")
        if file.path in [other.path for other in files[:index]]:
            raise InputError(f"{file} is named for two different tables")
        if file.kind() == "directory":
            raise InputError(f"{file} is a folder; name a file")
        if not overwrite and file.exists():
            raise InputError(f"{file} already exists; add --overwrite to replace it")


def write_tables(
    file: Location, stream: IO[bytes], tables: Iterator[pa.Table], escaped: Collection[str] = ()
) -> int:
    """Write at least one table to the `stream` of `file`, and return the number of rows.

    Text that looks like a formula gets an apostrophe in front: in a text file, and in `escaped` columns.
    """
    tables = map(_with_text_uuids, tables) if is_text(file) else tables
    first, rows = next(tables), 0
    with _writer(file, stream, first) as write:
        for table in itertools.chain([first], tables):
            for index, field in enumerate(table.schema):
                if field.type in (pa.string(), pa.large_string()) and (
                    is_text(file) or field.name in escaped
                ):
                    table = table.set_column(
                        index, field, pc.replace_substring_regex(table[index], _FORMULA, r"'\1")
                    )
            write(table)
            rows += len(table)
    return rows


@contextmanager
def _writer(file: Location, stream: IO[bytes], first: pa.Table) -> Iterator[Callable[[pa.Table], None]]:
    if is_text(file):
        options = pyarrow.csv.WriteOptions(delimiter=_DELIMITERS[_ending(file)])
        with pyarrow.csv.CSVWriter(stream, first.schema, write_options=options) as writer:
            yield writer.write_table
    else:
        texts = [field.name for field in first.schema if field.type == pa.string()]
        with portable_writer(stream, first, use_dictionary=texts) as write:
            yield write


def _with_text_uuids(table: pa.Table) -> pa.Table:
    columns = [uuids_as_text(column) if is_uuid(column.type) else column for column in table.columns]
    return pa.Table.from_arrays(columns, table.column_names)


def _ending(file: Location) -> str:
    return os.path.splitext(file.name)[1].lower()
