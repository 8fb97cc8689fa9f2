"""The cleaned links as the user gets them: each once, between the user's own ids."""

from typing import IO

import numpy as np
import pyarrow as pa

from modmap_tasks.execution.columns import to_arrow, to_table
from modmap_tasks.execution.location import Location
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.output.portable import portable_writer
from modmap_tasks.simd.jit import kernel

# The ordinary string type holds less.
TEXT_BYTES = 2**31
_SELDOM_REPEATED = ("node", "source", "target", "x", "y", "z", "pagerank", "lift")


def public_ids(ids: pa.Array) -> pa.Array:
    """Ids in the ordinary string type, which every reader knows, unless they outgrow it."""
    return ids.cast(pa.string()) if ids.type == pa.large_string() and ids.nbytes < TEXT_BYTES else ids


def edge_table(block: CsrBlock, ids: pa.Array) -> pa.Table:
    """`ids` are those of the nodes as the block numbers them."""
    *ends, weights = _each_once(block)
    source, target = (public_ids(ids.take(to_arrow(end))) for end in ends)
    return to_table({"source": source, "target": target, "weight": weights})


@kernel
def _each_once(block: CsrBlock) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sources, targets and weights of the entries that lead to a higher node."""
    first, offsets, targets, weights = block
    lower, higher = np.empty(len(targets), np.int32), np.empty(len(targets), np.int32)
    kept, count = np.empty(len(targets), np.float64), 0
    for row in range(len(offsets) - 1):
        for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            # The next entry overwrites one that does not count, which spares a branch.
            at = np.uint64(count)
            lower[at], higher[at], kept[at] = first + row, targets[link], weights[link]
            count += targets[link] > first + row
    return lower[:count], higher[:count], kept[:count].copy()


def write_table(table: pa.Table, file: Location) -> None:
    with file.create(durable=True) as stream:
        encode(table, stream)


def encode(table: pa.Table, stream: IO[bytes]) -> None:
    """As a Parquet file of the result. Dictionaries are tried only where values tend to repeat."""
    repetitive = [name for name in table.column_names if name not in _SELDOM_REPEATED]
    with portable_writer(stream, table, use_dictionary=[*repetitive, "path.list.element"]) as write:
        write(table)
