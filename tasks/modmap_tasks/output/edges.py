"""The cleaned links as the user gets them: each once, between the user's own ids."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from modmap_tasks.execution.columns import to_arrow, to_table
from modmap_tasks.execution.location import Location
from modmap_tasks.graph.csr import CsrBlock


def public_ids(ids: pa.Array) -> pa.Array:
    """Ids in the ordinary string type, which every reader knows, unless they outgrow it."""
    return ids.cast(pa.string()) if ids.type == pa.large_string() and ids.nbytes < 2**31 else ids


def edge_table(block: CsrBlock, ids: pa.Array) -> pa.Table:
    sources = block.sources()
    once = np.flatnonzero(sources < block.targets)
    ends = [public_ids(ids.take(to_arrow(end[once]))) for end in (sources, block.targets)]
    return to_table({"source": ends[0], "target": ends[1], "weight": block.weights[once]})


def write_table(table: pa.Table, file: Location) -> None:
    """Write a file of the result. Dictionaries are tried only where values tend to repeat."""
    repetitive = [
        name for name in table.column_names if name not in ("node", "source", "target", "x", "y", "z")
    ]
    with file.create(durable=True) as stream:
        pq.write_table(table, stream, use_dictionary=repetitive)


def write_edges(block: CsrBlock, ids: pa.Array, file: Location) -> None:
    write_table(edge_table(block, ids), file)
