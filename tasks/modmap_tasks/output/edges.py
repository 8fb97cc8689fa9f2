"""The cleaned links as the user gets them: each once, between the user's own ids."""

from typing import IO

import numpy as np
import pyarrow as pa

from modmap_tasks.execution.columns import to_arrow, to_table
from modmap_tasks.execution.location import Location
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.output.portable import portable_writer

# The ordinary string type holds less.
TEXT_BYTES = 2**31


def public_ids(ids: pa.Array) -> pa.Array:
    """Ids in the ordinary string type, which every reader knows, unless they outgrow it."""
    return ids.cast(pa.string()) if ids.type == pa.large_string() and ids.nbytes < TEXT_BYTES else ids


def edge_table(block: CsrBlock, ids: pa.Array) -> pa.Table:
    sources = block.sources()
    once = np.flatnonzero(sources < block.targets)
    ends = [public_ids(ids.take(to_arrow(end[once]))) for end in (sources, block.targets)]
    return to_table({"source": ends[0], "target": ends[1], "weight": block.weights[once]})


def write_table(table: pa.Table, file: Location) -> None:
    with file.create(durable=True) as stream:
        encode(table, stream)


def encode(table: pa.Table, stream: IO[bytes]) -> None:
    """As a Parquet file of the result. Dictionaries are tried only where values tend to repeat."""
    repetitive = [
        name for name in table.column_names if name not in ("node", "source", "target", "x", "y", "z")
    ]
    with portable_writer(stream, table, use_dictionary=[*repetitive, "path.list.element"]) as write:
        write(table)
