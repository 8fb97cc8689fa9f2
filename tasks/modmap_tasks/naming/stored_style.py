"""Reading the names and colours that a result has stored for its regions."""

from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from modmap_tasks.execution.location import Location
from modmap_tasks.naming.names import Name

BETWEEN_LINES = " · "
_COLUMNS = ["module", "label", "subtitle", "color"]


class Style(NamedTuple):
    name: Name
    colour: str


def stored_styles(modules: pa.Table | pa.RecordBatch) -> dict[int, Style]:
    """By module id. A result of release 0.1.0 has none, and regions of mere chance have no names."""
    if "color" not in modules.column_names:
        return {}
    rows = modules.select(_COLUMNS).filter(modules["color"].is_valid())
    return {
        module: Style(Name([] if label is None else label.split(BETWEEN_LINES), subtitle or ""), colour)
        for module, label, subtitle, colour in zip(*rows.to_pydict().values(), strict=True)
    }


def read_styles(file: Location) -> dict[int, Style] | None:
    """The same from a modules.parquet, a batch at a time. None if it cannot be read from here."""
    try:
        with file.open(small_reads=True) as stream:
            modules = pq.ParquetFile(stream)
            batches = modules.iter_batches(columns=_COLUMNS) if "color" in modules.schema_arrow.names else ()
            return {module: style for batch in batches for module, style in stored_styles(batch).items()}
    except (OSError, pa.ArrowInvalid):
        return None
