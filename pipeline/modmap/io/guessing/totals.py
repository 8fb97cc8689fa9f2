"""The row of totals that a spreadsheet has above or below its table."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.execution.columns import to_arrow, to_numpy
from modmap_tasks.io.nodes import ids as node_ids

_TOTAL = re.compile(
    r"(?i)\W*((grand|overall|sub)\W*)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt\w*|all|average|mean)(\W.*)?"
)


def total_rows(ids: pa.Array, attributes: pa.Table, known: pa.Array) -> list[int]:
    """The first or last rows that are no linked node, and show in two ways that they add up the rest."""
    if ids.type != pa.large_string() or len(ids) < 3:
        return []
    edges = sorted({0, len(ids) - 2, len(ids) - 1})
    unlinked = node_ids.find(ids.take(to_arrow(np.array(edges))), known) < 0
    return [
        row for row, is_new in zip(edges, unlinked, strict=True) if is_new and _is_total(row, ids, attributes)
    ]


def _is_total(row: int, ids: pa.Array, attributes: pa.Table) -> bool:
    label = ids[row].as_py()
    if re.search(r"\d", label) and not _TOTAL.fullmatch(label):
        return False
    numbers = [c for c in attributes.columns if pa.types.is_integer(c.type) or pa.types.is_floating(c.type)]
    texts = [c for c in attributes.columns if c.type in (pa.string(), pa.large_string())]
    is_bare = bool(texts) and not any(column[row].as_py() for column in texts)
    is_odd = pc.match_substring_regex(ids, r"\d").false_count == 1
    adds_up = any(_adds_up(column, row) for column in numbers)
    if _TOTAL.fullmatch(label):
        return adds_up or is_bare or (is_odd and not texts)
    return adds_up and is_odd and (is_bare or not texts)


def _adds_up(column: pa.ChunkedArray, row: int) -> bool:
    values = to_numpy(column.cast(pa.float64(), safe=False).fill_null(0))
    return bool(np.count_nonzero(values) > 2 and np.isclose(2 * values[row], values.sum(), rtol=1e-4))
