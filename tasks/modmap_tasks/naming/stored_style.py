"""Reading the names and colours that a result has stored for its regions."""

from collections.abc import Mapping
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from modmap_tasks.execution.columns import text_column
from modmap_tasks.execution.location import Location
from modmap_tasks.naming.text import as_text, names_or_ids

BETWEEN_LINES = " · "
_COLUMNS = ["module", "label", "subtitle", "color"]


class Name(NamedTuple):
    """`words` say more, in smaller print."""

    lines: list[str]
    words: str = ""

    @classmethod
    def stored(cls, label: str | None, subtitle: str | None) -> "Name":
        return cls([] if label is None else label.split(BETWEEN_LINES), subtitle or "")


class Style(NamedTuple):
    name: Name
    colour: str


def shown_names(modules: pa.Table, given: Mapping[int, str] | None = None) -> pa.Array:
    """For each row the `given` name, or else that of the user's table of modules, or else ours, or null."""
    names = pa.nulls(len(modules), pa.large_string())
    for column in ("label", "name"):
        if column in modules.column_names:
            names = names_or_ids(as_text(modules[column]), names)
    if given:
        # A file of names can hold any number, and Arrow's integers cannot.
        ids = text_column(list(map(str, given))).cast(pa.large_string())
        texts = text_column(list(given.values())).cast(pa.large_string())
        names = names_or_ids(texts.take(pc.index_in(as_text(modules["module"]), ids)), names)
    return names.cast(pa.string())


def or_numbered(names: pa.Array, ids: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Null would make one group of all regions without a name in a query."""
    return pc.coalesce(names, pc.binary_replace_slice(as_text(ids), 0, 0, "Region ").cast(names.type))


def stored_styles(modules: pa.Table | pa.RecordBatch) -> dict[int, Style]:
    """By module id. A result of release 0.1.0 has none, and regions of mere chance have no names."""
    if "color" not in modules.column_names:
        return {}
    rows = modules.select(_COLUMNS).filter(modules["color"].is_valid())
    return {
        module: Style(Name.stored(label, subtitle), colour)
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
