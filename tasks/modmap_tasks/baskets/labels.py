"""An item's name, or any other label, where its lines disagree: the most frequent one wins."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.execution.columns import to_arrow, to_numpy, to_table, whole
from modmap_tasks.io.nodes.id_checks import null_texts


def votes(items: np.ndarray, labels: pa.Array) -> pa.Table:
    """How often each item has each label, without the spaces around it. Blanks have no vote."""
    # Nearly all lines of an item agree, so one of them stands for those and only the rest are sorted.
    examples = np.zeros(items.max() + 1, np.int64)
    examples[items] = np.arange(len(items))
    agree = pc.equal(labels, labels.take(to_arrow(examples)).take(to_arrow(items)))
    rest = np.flatnonzero(~to_flags(agree) & to_flags(labels.is_valid()))
    usual = np.bincount(items[to_flags(agree)], minlength=len(examples))
    present = np.flatnonzero(usual)
    rows = np.concatenate([examples[present], rest])
    return _summed(items[rows], labels.take(to_arrow(rows)), np.append(usual[present], np.ones(len(rest))))


def to_flags(mask: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """A boolean column in NumPy, with false for null."""
    return to_numpy(pc.and_kleene(mask, mask.is_valid()).cast(pa.int8())).view(bool)


def _summed(items: np.ndarray, labels: pa.Array, counts: np.ndarray) -> pa.Table:
    encoded = labels.dictionary_encode()
    keys, places = np.unique(items.astype(np.int64) << 32 | to_numpy(encoded.indices), return_inverse=True)
    counts = np.bincount(places, counts).astype(np.int64)
    texts = pc.utf8_trim_whitespace(encoded.dictionary.cast(pa.large_string()))
    table = to_table({"item": keys >> 32, "label": texts.take(to_arrow(keys & 0xFFFFFFFF)), "count": counts})
    return table.filter(
        pc.and_not(pc.binary_length(table["label"]).cast(pa.bool_()), null_texts(table["label"]))
    )


def add_votes(tables: Sequence[pa.Table]) -> pa.Table:
    table = pa.concat_tables(tables)
    return _summed(to_numpy(table["item"]), whole(table["label"]), to_numpy(table["count"]))


def winners(table: pa.Table, item_count: int) -> tuple[pa.Array, int]:
    """Each item's label, the first by alphabet among equals; and how many items had several."""
    table = add_votes([table]).sort_by(
        [("item", "ascending"), ("count", "descending"), ("label", "ascending")]
    )
    items, firsts, rivals = np.unique(to_numpy(table["item"]), return_index=True, return_counts=True)
    rows = np.full(item_count, -1)
    rows[items] = firsts
    return whole(table["label"]).take(to_arrow(rows, valid=rows >= 0)), int(np.count_nonzero(rivals > 1))
