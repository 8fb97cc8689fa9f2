"""Which format a file has, by its content, and the sheet that it gives."""

from collections.abc import Mapping
from dataclasses import replace

from modmap.read.header import Hints
from modmap.read.sheet import Sheet
from modmap.read.text import SAMPLE_BYTES, Opening, opening_of, text_table
from modmap_tasks.delimited import TextReader
from modmap_tasks.location import Location
from modmap_tasks.scan import WeightRules
from modmap_tasks.unpack import unpacked


def file_sheet(file: Location, partition: Mapping[str, str | None], hints: Hints) -> Sheet:
    """Open any file but plain Parquet."""
    with unpacked(file) as stream:
        start = stream.read(SAMPLE_BYTES)
        size = stream.seek(0, 2) if stream.seekable() else None
    opening = opening_of(start, str(file), hints.encoding)
    return replace(_text_sheet(file, opening, size, partition, hints), file=file)


def _text_sheet(
    file: Location, opening: Opening, size: int | None, partition: Mapping[str, str | None], hints: Hints
) -> Sheet:
    table = text_table(opening, str(file), hints)
    # Only then is every line feed byte a line's end, and the header within the first span.
    divisible = opening.encoding in (None, "utf-8", "utf-8-sig")
    return Sheet(
        str(file),
        table.names,
        [TextReader(file, table.names, table.dialect, partition, size if divisible else None)],
        sample=table.sample,
        notes=table.notes,
        rules=WeightRules(semicolons=table.dialect.separator == ";"),
        no_weight=table.no_weight,
    )
