"""The row of totals that a spreadsheet has above or below its table."""

import re

import numpy as np
import pyarrow as pa

from modmap.arrays.node_array import NodeArray
from modmap.io.nodes.sorted_ids import SortedIds
from modmap.io.nodes.table import Columns
from modmap_tasks.io.nodes.table_columns import sum_and_count
from modmap_tasks.io.nodes.table_rows import without_digits

_TOTAL = re.compile(
    r"(?i)\W*((grand|overall|sub)\W*)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt\w*|all|average|mean)(\W.*)?"
)


def total_rows(texts: NodeArray, columns: Columns, known: SortedIds) -> list[int]:
    """The first or last rows that are no linked node, and show in two ways that they add up the rest."""
    if len(texts) < 3:
        return []
    edges = np.array([0, len(texts) - 2, len(texts) - 1])
    labels = texts.sample(edges)
    return [
        row
        for row, label, is_linked in zip(edges.tolist(), labels.to_pylist(), known.has(labels), strict=True)
        if not is_linked and _is_total(row, label, texts, columns)
    ]


def _is_total(row: int, label: str, ids: NodeArray, columns: Columns) -> bool:
    if re.search(r"\d", label) and not _TOTAL.fullmatch(label):
        return False
    texts, adds_up = [], False
    if columns.rows is not None:
        own = columns.rows.sample(np.array([row]))
        for name, kind in zip(columns.names, columns.schema.types, strict=True):
            if kind in (pa.string(), pa.large_string()):
                texts.append(own[name][0].as_py())
            elif pa.types.is_integer(kind) or pa.types.is_floating(kind):
                total, count = np.sum(columns.rows.each_block(sum_and_count, name), axis=0)
                adds_up |= bool(count > 2 and np.isclose(2 * sum_and_count(own, name)[0], total, rtol=1e-4))
    is_bare = bool(texts) and not any(texts)
    is_odd = sum(ids.each_block(without_digits)) == 1
    if _TOTAL.fullmatch(label):
        return adds_up or is_bare or (is_odd and not texts)
    return adds_up and is_odd and (is_bare or not texts)
