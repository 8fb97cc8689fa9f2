"""How many workers a job asks an adaptive cluster for."""

import math
from collections.abc import Sequence
from contextlib import suppress

from modmap_tasks.execution.bookings import Demand
from modmap_tasks.execution.location import Location

# A worker's share of a step falls with the number of workers, and its messages grow with it. So the best
# number grows with the root of the size, and up to this size it is one.
_ONE_WORKERS_ROWS = 250_000
_BYTES_A_NODE, _BYTES_A_ROW = 120, 90
# Between what a link takes in Parquet and in text.
_FILE_BYTES_A_ROW = 10
_FILES_TO_MEASURE = 3


def demand_for(nodes: int, rows: int) -> Demand:
    """
    >>> [demand_for(rows // 5, rows).workers for rows in (0, 10**5, 10**6, 2 * 10**7, 5 * 10**8)]
    [1, 1, 2, 9, 45]
    """
    workers = math.ceil(math.sqrt(max(nodes, rows, 1) / _ONE_WORKERS_ROWS))
    return Demand(workers, _BYTES_A_NODE * nodes + _BYTES_A_ROW * rows)


def rows_in(files: Sequence[Location]) -> int:
    """A guess from the sizes of a few of them, since each can take a request."""
    sample, sizes = files[:: math.ceil(len(files) / _FILES_TO_MEASURE) or 1], []
    for file in sample:
        # Whatever is wrong with a file, reading it has the better message.
        with suppress(Exception):
            sizes.append(int(file.fs.size(file.path)))
    return sum(sizes) * len(files) // max(len(sizes), 1) // _FILE_BYTES_A_ROW
