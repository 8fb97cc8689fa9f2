"""The cleaned links as the user gets them: each once, between the user's own ids."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pyarrow as pa

from modmap_tasks.execution.columns import to_arrow, to_table
from modmap_tasks.execution.location import Location
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.output.portable import portable_writer


def public_ids(ids: pa.Array) -> pa.Array:
    """Ids in the ordinary string type, which every reader knows, unless they outgrow it."""
    return ids.cast(pa.string()) if ids.type == pa.large_string() and ids.nbytes < 2**31 else ids


def edge_table(block: CsrBlock, ids: pa.Array) -> pa.Table:
    sources = block.sources()
    once = np.flatnonzero(sources < block.targets)
    ends = [public_ids(ids.take(to_arrow(end[once]))) for end in (sources, block.targets)]
    return to_table({"source": ends[0], "target": ends[1], "weight": block.weights[once]})


def write_table(table: pa.Table, file: Location) -> None:
    write_tables(iter([table]), file)


def write_tables(tables: Iterator[pa.Table], file: Location) -> None:
    """Write a file of the result in pieces. Dictionaries are tried only where values tend to repeat."""
    first = next(tables)
    repetitive = [
        name for name in first.column_names if name not in ("node", "source", "target", "x", "y", "z")
    ]
    repetitive += ["path.list.element"]
    with (
        file.create(durable=True) as stream,
        portable_writer(stream, first, use_dictionary=repetitive) as write,
    ):
        for table in chain([first], tables):
            write(table)


def write_edges(block: CsrBlock, ids: pa.Array, files: dict[int, Location]) -> None:
    write_table(edge_table(block, ids), files[block.first])
