"""A strict run, which fails as soon as the driver holds many rows at once, however they got there.

Whatever a task returns or is given, and whatever the driver reads or makes itself, ends in a variable or a
result of one of modmap's functions. So those are watched, and not the routes.
"""

import sys
import threading
from contextlib import contextmanager

import numpy as np
import pyarrow as pa


class DriverHoldsTooMuch(BaseException):
    """No handler of the product's takes this for a fault that it could get over."""


def rows_in(value, depth=4):
    """The length of an array or a table. The pieces in a list add up, and the fields of a record do not."""
    if isinstance(value, np.ndarray):
        return max(value.shape, default=1)
    if isinstance(value, pa.Array | pa.ChunkedArray | pa.Table | pa.RecordBatch):
        return len(value)
    if not depth or not isinstance(value, tuple | list | set | dict):
        return 1
    rows = [rows_in(item, depth - 1) for item in list(value.values() if isinstance(value, dict) else value)]
    return max([len(rows), *rows]) if isinstance(value, tuple) else sum(rows)


@contextmanager
def strictly(most_rows):
    """Within this, no function of modmap's in this process may end with more rows in one of its values."""
    faults = []

    def watch(frame, event, result):
        if event == "return" and frame.f_globals.get("__name__", "").startswith("modmap") and not faults:
            for name, value in [("its result", result), *frame.f_locals.items()]:
                if (rows := rows_in(value)) > most_rows:
                    place = f"{frame.f_globals['__name__']}.{frame.f_code.co_qualname}"
                    faults.append(DriverHoldsTooMuch(f"{place} has {rows:,} rows in {name}"))
                    raise faults[0]

    sys.setprofile(watch)
    threading.setprofile(watch)
    try:
        yield
    finally:
        sys.setprofile(None)
        threading.setprofile(None)
    # One in another thread has not ended the run.
    if faults:
        raise faults[0]
