"""Digests of rows that depend on their values alone, and not on how Arrow happens to hold them."""

import hashlib

import numpy as np
import pyarrow as pa

from modmap_tasks.arrays.values import Values, taken
from modmap_tasks.execution.columns import to_table, whole


def of_block(rows: Values) -> bytes:
    if isinstance(rows, np.ndarray):
        return hashlib.sha256(np.ascontiguousarray(rows).data).digest()
    table = rows if isinstance(rows, pa.Table) else to_table({"values": rows})
    digest = hashlib.sha256()
    for name, column in zip(table.column_names, table.columns, strict=True):
        values = whole(column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column)
        digest.update(f"{name!r}: {values.type}".encode())
        # A copy has no offset, and nothing behind its nulls or its last row.
        for part in (values.is_valid(), values.drop_null()):
            copy = taken(part, np.arange(len(part)))
            digest.update(pa.RecordBatch.from_arrays([copy], ["values"]).serialize())
    return digest.digest()
